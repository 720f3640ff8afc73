"""Bundles as rows of packed bits."""

import numpy as np
import pytest

from helpers.reference import random_bids


@pytest.mark.parametrize(("goods", "each", "largest"), [(5, 30, 5), (300, 5, 40), (12, 4, 1)])
def test_costs_are_sums_of_prices(rng, goods, each, largest):
    pairs = random_bids(rng, buyers=4, goods=goods, each=each, largest=largest).pairs
    prices = rng.random(len(pairs.goods))
    expected = [sum(prices[pairs.goods.index(good)] for good in bundle) for _, bundle in pairs]
    assert pairs.bundles.costs(prices) == pytest.approx(expected)
    assert pairs.bundles.costs(prices, np.array([3, 1])) == pytest.approx([expected[3], expected[1]])
