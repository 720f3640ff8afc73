"""Hoeffding's radius, the paper's schedule and the pruning test."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from celearn import Market, generators
from helpers import reference
from helpers.reference import markets
from noisy_markets.elicitation import BOUNDS, hoeffding_radius, hoeffding_samples, prune, schedule


def test_hoeffding_gives_the_papers_gsvm_cost():
    samples = hoeffding_samples(1.25, pairs=4480, delta=0.1, value_range=402)
    assert round(4480 * samples / 1e6) == 2642
    radii = [hoeffding_radius(t, pairs=4480, delta=0.1, value_range=402) for t in (samples, samples - 1)]
    assert radii[0] <= 1.25 < radii[1]


@pytest.mark.parametrize("bound", BOUNDS)
@given(market=markets() | markets(unit_demand=True), seed=st.integers(0, 1000), epsilon=st.sampled_from([0.01, 0.3]))
def test_no_optimal_pair_is_pruned_while_the_intervals_hold(bound, market, seed, epsilon):
    """Lemma 3, over shrinking radii, with errors at the very ends and stale estimates of pruned pairs."""
    rng, bids = np.random.default_rng(seed), list(market.bids())
    best = reference.welfare(bids)
    optimal = {k for k, (b, s, v) in enumerate(bids) if v + reference.submarket(market, b, s) >= best - 1e-12}
    active, values = np.arange(len(bids)), market.values.copy()
    for radius in (epsilon, epsilon / 10, epsilon / 100):
        values[active] = (market.values + rng.choice([-radius, radius], len(bids)) * (market.pairs.sizes > 0))[active]
        active = prune(Market(market.pairs, values), active, radius, bound, None)
        assert optimal <= set(active)


@given(markets(negative=True))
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
