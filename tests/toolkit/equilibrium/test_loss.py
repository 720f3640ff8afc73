"""The one measure of UM loss, against every choice that a buyer has."""

import itertools

import numpy as np
import pytest

from celearn import Market
from celearn.equilibrium.loss import um_losses, um_losses_beyond_rounding

BUYERS = 3
GOODS = 4


def loss_by_enumeration(utilities, held, capacity, *, is_assignment):
    """In an assignment, a buyer keeps as many goods as it has. In a sale, it may take any number up to its capacity."""
    sizes = [len(held)] if is_assignment else range(capacity + 1)
    choices = (choice for size in sizes for choice in itertools.combinations(range(GOODS), size))
    return max(utilities[list(choice)].sum() for choice in choices) - utilities[held].sum()


@pytest.mark.parametrize("capacity", [1, 2, 3])
@pytest.mark.parametrize("kind", [{}, {"place_all": True}, {"lower_is_better": True}])
def test_the_loss_is_that_of_the_worst_values_within_the_bounds(rng, capacity, kind):
    bids = [(buyer, {good}, 1) for buyer in range(BUYERS) for good in range(GOODS)]
    pairs = Market.from_bids(bids, supply=dict.fromkeys(range(GOODS), BUYERS), wins=capacity, **kind).pairs
    for _ in range(40):
        lower = rng.integers(0, 9, (BUYERS, GOODS)).astype(float)
        upper = lower + rng.integers(0, 3, lower.shape)
        prices = rng.integers(0, 9, GOODS).astype(float)
        holdings = [rng.permutation(GOODS)[: rng.integers(capacity + 1)] for _ in range(BUYERS)]
        winning = np.concatenate([buyer * GOODS + held for buyer, held in enumerate(holdings)])

        losses = um_losses(pairs, lower.ravel(), upper.ravel(), winning, pairs.bundles.costs(prices))

        worst, best = (-upper, -lower) if "lower_is_better" in kind else (lower, upper)
        for buyer, held in enumerate(holdings):
            values = best[buyer].copy()
            values[held] = worst[buyer, held]
            assert losses[buyer] == loss_by_enumeration(values - prices, held, capacity, is_assignment=bool(kind))


def test_a_value_without_bounds_leaves_only_its_own_buyer_unbounded():
    pairs = Market.from_matrix([[5, 3], [4, 1]]).pairs
    lower = np.array([5, -np.inf, 4, 1])
    upper = np.array([5, np.inf, 4, 1])
    assert um_losses(pairs, lower, upper, np.array([0, 3]), np.zeros(4)).tolist() == [np.inf, 3]


def test_rounding_is_no_loss_but_a_cent_is():
    market = Market.from_bids([("a", {"A"}, 0.3), ("b", {"A"}, 0.31)])
    costs = np.full(2, 0.1 + 0.2)
    winning = np.array([0])
    assert um_losses(market.pairs, market.values, market.values, winning, costs)[0] > 0
    assert um_losses_beyond_rounding(market, winning, costs).tolist() == [0, pytest.approx(0.01)]
