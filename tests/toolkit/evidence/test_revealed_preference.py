"""What demand queries prove about every bundle, and that the proof needs each of its terms."""

import numpy as np
import pytest

from celearn import certify, learn_from_demand, welfare_gap
from celearn.evidence import bounds
from celearn.evidence.revealed_preference import RevealedPreferences
from helpers.demand_buyers import ERRORS, Small
from helpers.oracles import buyers_of


@pytest.mark.parametrize("runs", [6, pytest.param(24, marks=pytest.mark.slow)])
@pytest.mark.parametrize("errors", ERRORS)
def test_the_bounds_hold_over_every_bundle(errors, runs):
    converged = 0
    for seed in range(runs):
        market = Small(seed, **errors)
        rounds = (1, 2, 4, 8, 40, 40)[seed % 6]
        result = market.learn(max_rounds=rounds)
        assert not market.failures(result), seed
        assert result.demand_queries == market.asked["demand"] <= rounds * len(market.buyers)
        assert result.queries == market.asked["value"]
        assert result.converged == (result.reason == "the target is met")
        converged += result.converged
    assert converged >= runs // 6


def test_a_range_serves_in_place_of_a_scale():
    for seed in range(4):
        market = Small(seed, noise=1.0)
        assert not market.failures(market.learn(noise_scale=None, value_range=(-1, 61), target_loss=5))


def test_the_bounds_fail_without_the_demand_error(monkeypatch):
    losses = RevealedPreferences.losses_at_query_prices

    def without_the_error(preferences, allocation):
        return np.maximum(losses(preferences, allocation) - preferences.error, 0)

    monkeypatch.setattr(RevealedPreferences, "losses_at_query_prices", without_the_error)
    markets = [Small(seed, error=3.0) for seed in range(20)]
    failures = set().union(*(market.failures(market.learn(max_rounds=8)) for market in markets))
    assert failures >= {"loss", "gap", "efficiency"}


def test_the_bounds_fail_without_the_noise(monkeypatch):
    monkeypatch.setattr(bounds, "mixture_radius", lambda counts, **_: 0 * counts)
    monkeypatch.setattr(RevealedPreferences, "check_against_intervals", lambda _: None)
    markets = [Small(seed, noise=10.0) for seed in range(30)]
    failures = set().union(*(market.failures(market.learn(max_rounds=12, target_loss=20)) for market in markets))
    assert failures == {"loss", "floor", "gap", "efficiency"}


def test_the_intervals_of_demand_queries_speak_for_unlisted_bundles():
    worth = {"a": {"AB": 20, "A": 18}, "b": {"AB": 19, "B": 18}}
    result = learn_from_demand(worth, ["A", "B"], *buyers_of(worth), noise_scale=0, max_rounds=1)
    assert result.welfare == 20
    for intervals in (result.intervals, result.observations.intervals(0.05)):
        assert 16 <= welfare_gap(intervals, result.allocation) == result.welfare_gap
        assert certify(intervals, result.allocation, {"A": 10, "B": 10}).certified_loss >= 8
        assert "each demanded bundle" in intervals.assumptions[-1]
