"""Linear prices and the UM loss, against their definitions."""

import numpy as np
import pytest
from hypothesis import strategies as st

from helpers import reference
from helpers.reference import markets
from helpers.short_and_long import short_and_long
from noisy_markets import prices, welfare
from noisy_markets.errors import InputError
from noisy_markets.markets import NOTHING, Market


@short_and_long(
    markets() | markets(unit_demand=True, max_buyers=6), st.sampled_from(sorted(prices.RULES)), examples=200
)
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
    ("allocation", "amounts"),
    [([1, 0], [0, 0]), ([0, 2], [0, 0]), ([0], [0, 0]), ([0, 4], [0, 0]), ([0, 3], [0]), ([0, 3], [-1, 0])],
)
def test_an_impossible_outcome_has_no_loss(allocation, amounts):
    with pytest.raises(InputError):
        prices.um_loss(Market.from_matrix([[5, 3], [4, 1]]), allocation, amounts)
