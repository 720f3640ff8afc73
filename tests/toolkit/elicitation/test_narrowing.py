"""Which intervals the learner narrows, and when it stops."""

import numpy as np
import pytest

from celearn import Market, Oracle, learn
from celearn.evidence import bounds
from helpers.oracles import biased

DELTA = 0.1


def east_wins(seed, prices, chance=0.4):
    """East's samples are 0 or 100. Its mean decides whether north should win alone, or south and east together."""
    rng = np.random.default_rng(seed)
    fixed = np.array([100.0, 75, 75, 0])
    pairs = [("north", {"A", "B"}), ("south", {"A"}), ("south", {"B"}), ("east", {"B"})]

    def draw(positions, n):
        draws = rng.random((len(positions), n))
        return fixed[positions, None] + np.where(positions[:, None] == 3, 100 * (draws < chance), -draws / 1e6)

    result = learn(pairs, Oracle(draw), value_range=(0, 100), target_loss=1, prices=prices, delta=DELTA)
    assert result.converged
    return bool(result.allocation["east"])


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("seeds", [6, pytest.param(60, marks=pytest.mark.slow)])
def test_a_floor_cannot_excuse_a_bad_allocation(prices, seeds):
    assert all(east_wins(seed, prices) for seed in range(seeds))


@pytest.mark.parametrize("prices", ["linear", "bundle"])
def test_a_weakened_bound_lets_a_bad_allocation_through(prices, monkeypatch):
    monkeypatch.setattr(
        bounds,
        "least_distance_from_edge",
        lambda counts, distances, variances, _: distances - np.sqrt(variances / counts) / 4,
    )
    assert sum(not east_wins(seed, prices) for seed in range(60)) > DELTA * 30


def test_a_wide_margin_meets_a_target_below_the_bias():
    values = {"a": 50, "b": 30}
    result = learn([("a", {"A"}), ("b", {"A"})], lambda buyer, _: values[buyer], noise_scale=0, bias=5, target_loss=0.1)
    assert (result.converged, result.queries, result.certified_loss) == (True, 2, 0)


@pytest.mark.parametrize("seeds", [4, pytest.param(20, marks=pytest.mark.slow)])
def test_a_target_within_reach_of_the_bias_is_met(seeds):
    bids = {"a": {"P": 3, "Q": 2, "PQ": 7}, "b": {"Q": 2, "PQ": 2}}
    market = Market.from_bids((buyer, set(goods), value) for buyer, own in bids.items() for goods, value in own.items())
    for seed in range(seeds):
        oracle = biased(market, np.random.default_rng(seed), 0.3)
        assert learn(market.pairs, oracle, noise_scale=0.3, bias=1, target_loss=0.8).converged


def test_a_bias_does_not_keep_stated_bounds_from_narrowing(cli, file):
    path = file("buyer,bundle,low,high\nAna,A,10,12\nBen,A,9,11\n")
    flags = ["--noise-scale", 0, "--bias", 1, "--target-loss", 0.2, "--json"]
    result = cli("certify", path, *flags).json
    assert (result["next_queries"], "advice" in result) == (2, False)
