"""Bids that just meet their reserve, or miss it."""

import pytest

from celearn import Market, solve


def test_a_bid_that_just_meets_its_reserve_wins():
    market = Market.from_bids([("a", {"A", "B"}, 0.3)], reserve={"A": 0.1, "B": 0.2})
    assert solve(market).allocation == {"a": {"A", "B"}}


@pytest.mark.parametrize("rule", ["balanced", "max", "vcg", "bundle"])
@pytest.mark.parametrize("bundle", [{"A"}, {"A", "B"}])
def test_nobody_wins_if_no_bid_meets_its_reserve(rule, bundle):
    outcome = solve(Market.from_bids([("a", bundle, 3)], reserve=9, wins=2), rule)
    assert (outcome.unplaced, outcome.payments) == (["a"], {"a": 0})
    assert set(outcome.prices.values()) <= {9}
