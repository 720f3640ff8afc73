"""EA, EAP, their schedules and the pruning test, against the paper."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import strategies as st

import celearn
from celearn import Market, generators
from celearn.market import NOTHING
from helpers import reference
from helpers.reference import markets
from helpers.short_and_long import short_and_long
from noisy_markets import elicitation
from noisy_markets.elicitation import BOUNDS, eap, hoeffding_radius, hoeffding_samples, prune, schedule
from noisy_markets.markets import from_valuations
from noisy_markets.noise import uniform_oracle
from noisy_markets.welfare import Assignment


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
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 2, 3, 4, 5))])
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
    calls = []
    ea = elicitation.ea

    def recording_ea(*arguments, **settings):
        calls.append(settings["samples"])
        return ea(*arguments, **settings)

    monkeypatch.setattr(elicitation, "ea", recording_ea)
    market = celearn.generators.uniform(0)
    celearn.eap(
        market.pairs, celearn.Noise().oracle(market, 0), samples=[9, 99], deltas=[0.1] * 2, value_range=(-1, 11)
    )
    assert calls == [9, 99]


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("shape", [(20_000, 20), (20, 20_000)])
def test_eap_on_a_lopsided_market_takes_memory_by_the_pair(rng, shape, bound):
    truth = Market.from_matrix(rng.uniform(0, 10, shape))
    settings = {"samples": [10**14, 10**15], "deltas": [0.05, 0.05], "value_range": 12, "bound": bound}
    optimum = Assignment(truth).allocation
    tracemalloc.start()
    found = eap(truth.pairs, uniform_oracle(truth, 2, rng), **settings)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 300 * len(truth.pairs)  # A square of the larger side would take 8,000.
    assert set(optimum[optimum != NOTHING]) <= set(found.active)
    assert bound != "exact" or len(found.active) < len(truth.pairs) / 2


def test_hoeffding_gives_the_papers_gsvm_cost():
    samples = hoeffding_samples(1.25, pairs=4480, delta=0.1, value_range=402)
    assert round(4480 * samples / 1e6) == 2642
    radii = [hoeffding_radius(t, pairs=4480, delta=0.1, value_range=402) for t in (samples, samples - 1)]
    assert radii[0] <= 1.25 < radii[1]


@short_and_long(
    st.sampled_from(BOUNDS),
    markets() | markets(unit_demand=True),
    st.integers(0, 1000),
    st.sampled_from([0.01, 0.3]),
    examples=300,
)
def test_no_optimal_pair_is_pruned_while_the_intervals_hold(bound, market, seed, epsilon):
    """Lemma 3, over shrinking radii, with errors as large as the radius and stale estimates of pruned pairs."""
    rng, bids = np.random.default_rng(seed), list(market.bids())
    best = reference.welfare(bids)
    optimal = {k for k, (b, s, v) in enumerate(bids) if v + reference.submarket(market, b, s) >= best - 1e-12}
    active, values = np.arange(len(bids)), market.values.copy()
    for radius in (epsilon, epsilon / 10, epsilon / 100):
        values[active] = (market.values + rng.choice([-radius, radius], len(bids)) * (market.pairs.sizes > 0))[active]
        active = prune(Market(market.pairs, values), active, radius, bound, None)
        assert optimal <= set(active)


@short_and_long(markets(negative=True), examples=100)
def test_exact_pruning_is_the_papers_criterion(market):
    margin = 2 * 0.1234 * len(market.pairs.buyers)
    best = reference.welfare(list(market.bids()))
    expected = [
        k for k, (b, s, v) in enumerate(market.bids()) if v + reference.submarket(market, b, s) + margin >= best
    ]
    assert list(prune(market, np.arange(len(market.pairs)), 0.1234, "exact", None)) == expected


def test_bounds_and_budgets_prune_in_order(rng):
    market = generators.gsvm(rng)

    def left(bound, budget):
        return set(prune(market, np.arange(4480), 1.0, bound, budget))

    assert left("exact", None) == left("two-pass", None) < left("two-pass", 30) < left("relaxed", None)
    assert left("two-pass", 0) == left("relaxed", None)
    assert len(left("relaxed", None) - left("two-pass", 30)) <= 30
    assert 4480 - 10 <= len(left("exact", 10)) < 4480
    assert len(left(lambda _, positions: np.full(len(positions), np.inf), None)) == 4480


def test_the_papers_schedule():
    assert schedule(1001) == [250, 500, 1001, 2002]
    assert schedule(1) == [1, 2, 3, 4]
