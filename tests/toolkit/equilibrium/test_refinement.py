"""Prices for tiny bids beside huge ones."""

import pytest

from celearn import Market, check_equilibrium, solve
from celearn.equilibrium.rules import LINEAR_RULES

BIDS = [("b4", {"g5"}, 4e8), ("b5", {"g4"}, 2e-6), ("b5", {"g5"}, 1e-5)]


@pytest.mark.parametrize("rule", LINEAR_RULES)
@pytest.mark.parametrize("more", [[], [("b6", {"g4", "g5"}, 3e-6)]], ids=["single goods", "bundles"])
def test_tiny_bids_beside_a_huge_one_have_their_equilibrium(rule, more):
    outcome = solve(Market.from_bids(BIDS + more), rule)
    assert outcome.is_equilibrium
    assert check_equilibrium(BIDS + more, outcome.allocation, prices=outcome.prices)


@pytest.mark.parametrize("rule", LINEAR_RULES)
def test_a_huge_price_leaves_no_small_good_too_cheap(rule):
    bids = [("z", {"A", "B", "C"}, 1e29), ("y", {"B"}, 2.5), ("w", {"C"}, 3.5), ("x", {"B"}, 4.0)]
    assert solve(Market.from_bids(bids), rule).is_equilibrium


def test_a_tiny_loss_beside_a_huge_bid_is_the_least():
    bids = [("x", {"A", "B"}, 3e-6), ("y", {"A"}, 2e-6), ("y", {"B"}, 2e-6), ("y", {"Z"}, 1e-6), ("whale", {"Z"}, 4e8)]
    market = Market.from_bids(bids)
    assert (solve(market).um_loss, solve(market, "balanced").um_loss) == pytest.approx((1e-6 / 2, 1e-6 / 3), rel=1e-5)
