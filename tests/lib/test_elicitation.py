"""EA, EAP and the pruning test, against the algorithms as the paper prints them."""

import math
import tracemalloc

import numpy as np
import pytest

import celearn
from celearn import Market
from celearn.market import NOTHING
from helpers import reference
from noisy_markets import elicitation
from noisy_markets.elicitation import BOUNDS, eap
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
