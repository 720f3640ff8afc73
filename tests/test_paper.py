"""The paper's library by itself, against the algorithms and programs as the paper prints them."""

import ast
import doctest
import importlib
import math
import pickle
import pkgutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import celearn
import noisy_markets
from helpers import reference
from helpers.checkout import ROOT
from helpers.reference import markets
from noisy_markets import elicitation, generators, noise, prices, welfare
from noisy_markets.errors import InputError
from noisy_markets.markets import NOTHING, Market, from_valuations

MODULES = ["noisy_markets", *(found.name for found in pkgutil.walk_packages(noisy_markets.__path__, "noisy_markets."))]


def printed_ea(conditional_value, index_set, t, delta, c):
    """Algorithm 2, line by line."""
    estimates = {}
    for pair in index_set:
        estimates[pair] = sum(conditional_value(pair, t, x) for x in range(t)) / t
    return estimates, c * math.sqrt(math.log(2 * len(index_set) / delta) / (2 * t))


def best_welfare(values):
    return reference.welfare([(buyer, bundle, value) for (buyer, bundle), value in values.items()])


def printed_eap(conditional_value, buyers, goods, samples, deltas, budgets, c, epsilon):
    """Algorithm 1, line by line. It leaves the candidates open, and these are the pairs with the lowest estimates."""
    index_set = [(i, bundle) for i in buyers for bundle in reference.subsets(goods)]
    values, errors = dict.fromkeys(index_set, 0.0), dict.fromkeys(index_set, c / 2)
    sampled = []
    for k in range(len(samples)):
        sampled.append(list(index_set))
        estimates, error = printed_ea(conditional_value, index_set, samples[k], deltas[k], c)
        values |= estimates
        errors |= dict.fromkeys(index_set, error)
        if error <= epsilon or k + 1 == len(samples) or not index_set:
            return values, errors, sum(deltas[: k + 1]), error, sampled
        market = {pair: values[pair] for pair in index_set}
        pruned = set()
        for i, bundle in sorted(index_set, key=market.get)[: budgets[k]]:
            submarket = {(j, other): value for (j, other), value in market.items() if j != i and not other & bundle}
            if market[i, bundle] + best_welfare(submarket) + 2 * error * len(buyers) < best_welfare(market):
                pruned.add((i, bundle))
        index_set = [pair for pair in index_set if pair not in pruned]
    raise AssertionError("line 6 ends the last round")


@pytest.mark.parametrize("budget", [None, 5])
@pytest.mark.parametrize("epsilon", [0, 0.5])
@pytest.mark.parametrize("seed", range(6))
def test_whole_runs_of_eap_are_those_of_the_printed_algorithm(seed, epsilon, budget):
    rng = np.random.default_rng(seed)
    buyers, goods = range(2 + seed % 2), range(4 - seed % 2)
    valuations = [{s: rng.uniform(0, 10) * len(s) for s in reference.subsets(goods)} for _ in buyers]
    truth = from_valuations(valuations)
    pairs = [(i, bundle) for i in buyers for bundle in valuations[i]]
    samples, deltas, budgets = [8, 32, 128, 256], [0.01, 0.02, 0.03, 0.04], [budget] * 4
    conditions = {t: rng.uniform(-1, 1, (len(pairs), t)) * (truth.pairs.sizes > 0)[:, None] for t in samples}
    row = {pair: k for k, pair in enumerate(pairs)}
    asked = []

    def oracle(positions, t):
        asked.append([pairs[k] for k in positions])
        return truth.values[positions] + conditions[t][positions].mean(axis=1)

    def conditional_value(pair, t, x):
        return truth.values[row[pair]] + conditions[t][row[pair], x]

    values, errors, delta, error, sampled = printed_eap(
        conditional_value, buyers, goods, samples, deltas, budgets, 2, epsilon
    )
    found = elicitation.eap(
        truth.pairs, oracle, samples=samples, deltas=deltas, budgets=budgets, value_range=2, epsilon=epsilon
    )
    assert asked == sampled
    assert len(sampled[-1]) < len(pairs)
    assert len(sampled) == (3 if epsilon else 4)
    assert found.market.values == pytest.approx([values[pair] for pair in pairs])
    assert found.radii == pytest.approx([errors[pair] if pair[1] else 0 for pair in pairs])
    assert (found.delta, found.epsilon) == pytest.approx((delta, error))


@pytest.mark.parametrize("model", ["uniform", "preferred_subset"])
@pytest.mark.parametrize(("buyers", "goods"), [(3, 4), (4, 3), (1, 40)])
def test_pruning_under_unit_demand_is_lemma_3(model, buyers, goods):
    """The second round sees few of the 40 goods, and so takes the shorter list."""
    market = getattr(celearn.generators, model)(0, buyers=buyers, goods=goods)
    active = np.arange(len(market.pairs))
    for error in (0.3, 0.1, 0.001):
        left = celearn.Market(market.pairs.take(active), market.values[active])
        best = reference.welfare(list(left.bids()))
        forced = np.array([value + reference.submarket(left, buyer, bundle) for buyer, bundle, value in left.bids()])
        expected = active[forced + 2 * error * buyers >= best]
        active = elicitation.prune(market, active, error)
        assert list(active) == list(expected)


def test_eap_calls_ea_and_the_toolkit_calls_eap(monkeypatch):
    calls, ea = [], elicitation.ea
    monkeypatch.setattr(elicitation, "ea", lambda *pair, **rest: calls.append(rest["samples"]) or ea(*pair, **rest))
    market = celearn.generators.uniform(0)
    celearn.eap(
        market.pairs, celearn.Noise().oracle(market, 0), samples=[9, 99], deltas=[0.1] * 2, value_range=(-1, 11)
    )
    assert calls == [9, 99]


def check_solver(solver, market):
    assert solver.welfare == pytest.approx(reference.welfare(list(market.bids()), market.supply))
    assert market.welfare(solver.allocation) == pytest.approx(solver.welfare)
    assert market.pairs.unsold(solver.allocation).min() >= 0
    expected = [reference.submarket(market, *pair) for pair in market.pairs]
    assert solver.submarkets(np.arange(len(expected))) == pytest.approx(expected, abs=1e-9)


@given(markets(negative=True) | markets(unit_demand=True, negative=True, max_buyers=6))
@settings(max_examples=200)
def test_the_fast_solvers_against_brute_force(market):
    check_solver(welfare.solver_for(market), market)


@given(markets(negative=True, max_buyers=3) | reference.markets_with_units())
@settings(max_examples=15)
def test_the_integer_program_against_brute_force(market):
    check_solver(welfare.IntegerProgram(market), market)


@given(markets() | markets(unit_demand=True, max_buyers=6), st.sampled_from(sorted(prices.RULES)))
@settings(max_examples=200)
def test_prices_and_their_loss_against_the_definitions(market, rule):
    best = welfare.solver_for(market)
    found = prices.linear_prices(best, rule)
    allocation = dict(
        zip(market.pairs.buyers, map(frozenset, map(market.pairs.goods_at, best.allocation)), strict=True)
    )
    loss = prices.um_loss(market, best.allocation, found)
    assert loss == pytest.approx(
        reference.um_loss(market, allocation, dict(zip(market.pairs.goods, found, strict=True)))
    )
    assert not found[market.pairs.unsold(best.allocation) > 0].any()
    if rule != "total-slack":
        reached = loss if rule == "balanced" else found.sum()
        assert reached == pytest.approx(reference.price_objective(market, allocation, rule), abs=1e-6)


def test_the_published_loss_leaves_out_walking_away():
    outcome = Market.from_matrix([[5], [1]]), np.array([0, NOTHING]), np.array([6.0])
    assert (prices.um_loss(*outcome), prices.um_loss(*outcome, walk_away=False)) == (1, 0)


@pytest.mark.parametrize(
    "valuations", [[], [{0: 1}], [{("A",): 1}], [{(0,): -1}], [{(0,): 1, (): 1}], [{(0, 1): 1, (1, 0): 2}]]
)
def test_bad_valuations_are_refused(valuations):
    with pytest.raises(InputError):
        from_valuations(valuations)


def test_an_allocation_may_be_a_list():
    market = Market.from_matrix([[9, 1], [2, 8]])
    assert (market.welfare([0, -1]), prices.um_loss(market, [0, -1], [0, 0])) == (9, 8)
    assert celearn.Market.from_matrix([[9, 1], [2, 8]]).welfare([0, -1]) == 9


@pytest.mark.parametrize(
    ("allocation", "amounts"),
    [([1, 0], [0, 0]), ([0, 2], [0, 0]), ([0], [0, 0]), ([0, 4], [0, 0]), ([0, 3], [0]), ([0, 3], [-1, 0])],
)
def test_an_impossible_outcome_has_no_loss(allocation, amounts):
    with pytest.raises(InputError):
        prices.um_loss(Market.from_matrix([[5, 3], [4, 1]]), allocation, amounts)


def test_ordinary_mistakes_in_elicitation_are_refused():
    market = Market.from_matrix([[9, 1], [2, 8]])
    oracle, task = noise.uniform_oracle(market, 2, 0), {"samples": [1000, 4000], "deltas": [0.05] * 2}
    assert list(elicitation.eap(market.pairs, oracle, value_range=12, budgets=[math.inf] * 2, **task).active) == [0, 3]
    for message, mistake in {
        "no bound": lambda: elicitation.prune(market, np.arange(4), 1.0, bound="relax"),
        "one number above 0": lambda: elicitation.eap(market.pairs, oracle, value_range=(-1, 11), **task),
        "above 0": lambda: elicitation.hoeffding_samples(0.1, pairs=4, delta=0.1, value_range=-12),
        "one mean for each": lambda: elicitation.eap(market.pairs, lambda *_: 5.0, value_range=12, **task),
        "array of positions": lambda: elicitation.ea(market.pairs, oracle, samples=9, delta=0.1, value_range=12),
    }.items():
        with pytest.raises(InputError, match=message):
            mistake()


def test_the_toolkit_takes_the_librarys_markets(tmp_path):
    plain, extended = generators.gsvm(0, regions=2), celearn.generators.gsvm(0, regions=2)
    assert isinstance(extended, Market)
    outcome = celearn.solve(plain)
    assert outcome == celearn.solve(extended) == celearn.solve(pickle.loads(pickle.dumps(extended)))
    assert celearn.check_equilibrium(plain, outcome.allocation, prices=outcome.prices)
    exact = celearn.Intervals(plain, plain.values, plain.values, 0)
    assert celearn.certify(exact, outcome.allocation, outcome.prices).certified_loss < 1e-9
    assert celearn.learn(plain.pairs, celearn.Noise().oracle(plain, 0), noise_scale=1, target_loss=9).converged
    celearn.write_market(plain, tmp_path / "bids.csv")
    assert list(celearn.read_market(tmp_path / "bids.csv").bids()) == list(extended.bids())
    assert pickle.loads(pickle.dumps(celearn.generators.gsvm)) is celearn.generators.gsvm


@pytest.mark.parametrize("terms", [{"reserve": 4}, {"wins": 2}, {"place_all": True}])
def test_the_library_refuses_terms_of_sale_that_it_would_ignore(terms):
    market = celearn.Market.from_bids([("a", {"A"}, 3), ("a", {"B"}, 5)], **terms)
    with pytest.raises(InputError, match="takes no reserves"):
        welfare.solver_for(market)
    with pytest.raises(InputError, match="takes no reserves"):
        prices.um_loss(market, np.array([1]), np.zeros(2))
    with pytest.raises(InputError, match="width"):
        noise.uniform_oracle(market, -1, 0)


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_print_what_they_show(name):
    assert doctest.testmod(importlib.import_module(name)).failed == 0


def test_the_library_imports_only_numpy_scipy_pulp_and_highs():
    allowed = {"noisy_markets", "numpy", "scipy", "pulp", "highspy", *sys.stdlib_module_names} - {"importlib"}
    for path in (ROOT / "lib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert {name.partition(".")[0] for name in names} <= allowed, path


def test_help_needs_no_numpy():
    code = "import sys, celearn.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
