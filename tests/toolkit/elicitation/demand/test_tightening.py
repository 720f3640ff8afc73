"""How the certificate is tightened, and when that ends."""

import re

import numpy as np
import pytest

from celearn import Market, learn_from_demand
from demand.simulators import ListedBuyers
from helpers.demand_buyers import run_with_cap
from helpers.oracles import buyers_of


@pytest.mark.parametrize("cap", [100, 1000, pytest.param(10_000, marks=pytest.mark.slow)])
def test_one_buyers_cap_neither_stops_the_others_nor_costs_them_their_goods(cap):
    """The gap rests on y's values alone, so y runs out first. Only x's own samples can then lower the loss."""
    model = ListedBuyers(Market.from_bids([("x", {"A", "B"}, 12), ("x", {"C"}, 3), ("y", {"A"}, 7), ("y", {"B"}, 7)]))
    result, welfare = run_with_cap(model, cap, noise=1.0, target_loss=0.1)
    samples = np.bincount(result.observations.pairs.owners, result.observations.counts)
    assert welfare == 12
    assert samples.min() > cap / 2


@pytest.mark.parametrize("seeds", [2, pytest.param(12, marks=pytest.mark.slow)])
def test_a_target_at_the_edge_of_what_is_possible_ends(seeds):
    worth = {"x": {"AB": 18}, "y": {"BC": 18}, "z": {"AC": 18}}
    demand, value = buyers_of(worth)
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        result = learn_from_demand(
            worth, list("ABC"), demand, lambda *pair, rng=rng: value(*pair) + rng.uniform(-0.5, 0.5),
            noise_scale=0.5, target_loss=3,
        )  # fmt: skip
        assert result.queries < 20_000
        assert re.search("too near|max_rounds", result.reason)
