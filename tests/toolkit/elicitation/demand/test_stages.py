"""How exploring and certifying share the questions, and when they end."""

import re

import numpy as np
import pytest

from celearn import Market, generators, learn_from_demand
from demand.simulators import ListedBuyers
from helpers.demand_buyers import _capped
from helpers.oracles import buyers_of


def test_one_question_each_sells_everything_to_the_highest_bidder_and_claims_nothing():
    result = learn_from_demand(
        ["x", "y"],
        ["A", "B"],
        lambda *_: 1 / 0,
        lambda buyer, _: {"x": 3, "y": 5}[buyer],
        noise_scale=0,
        max_questions=1,
    )
    assert result.allocation == {"x": set(), "y": {"A", "B"}}
    assert (result.certified_loss, result.welfare_gap, result.efficiency) == (np.inf, np.inf, 0)
    assert result.reason == "max_questions is spent; these answers are too few to certify anything"


def test_under_noise_a_cap_is_shared_with_repeats():
    """With one answer for each bundle, this noise would hide about a sixth of the welfare."""
    result, welfare = _capped(generators.mrvm(102), 100, noise=2e7, target_loss=5e7)
    assert 0.94 < result.efficiency <= welfare / 11471553592.9


@pytest.mark.parametrize("cap", [100, 1000, 10_000])
def test_one_buyers_cap_neither_stops_the_others_nor_costs_them_their_goods(cap):
    """The gap rests on y's values alone, so y runs out first. Only x's own answers can then lower the loss."""
    model = ListedBuyers(Market.from_bids([("x", {"A", "B"}, 12), ("x", {"C"}, 3), ("y", {"A"}, 7), ("y", {"B"}, 7)]))
    result, welfare = _capped(model, cap, noise=1.0, target_loss=0.1)
    answers = np.bincount(result.observations.pairs.owners, result.observations.counts)
    assert welfare == 12
    assert answers.min() > cap / 2


def test_a_target_at_the_edge_of_what_is_possible_ends():
    worth = {"x": {"AB": 18}, "y": {"BC": 18}, "z": {"AC": 18}}
    demand, value = buyers_of(worth)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        result = learn_from_demand(
            worth, list("ABC"), demand, lambda *pair, rng=rng: value(*pair) + rng.uniform(-0.5, 0.5),
            noise_scale=0.5, target_loss=3,
        )  # fmt: skip
        assert result.queries < 20_000
        assert re.search("too near|max_rounds", result.reason)
