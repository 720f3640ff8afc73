"""The checker's verdict, with supplies and with ranks."""

import math

from celearn import Market, check_equilibrium, solve
from helpers.four_bids import BIDS, MARKET


def test_a_failed_verdict_is_false():
    outcome = solve(MARKET)
    assert check_equilibrium(MARKET, outcome.allocation, prices=outcome.prices)
    assert not check_equilibrium(BIDS, outcome.allocation, prices={"A": 99})


def test_the_checker_takes_a_markets_supply():
    market = Market.from_bids([("a", ["A", "A"], 5)], supply={"A": 2})
    assert check_equilibrium(market, {"a": {"A": 2}}, prices={"A": 1})


def test_the_checker_rejects_a_good_that_was_never_ranked():
    market = Market.from_bids([("a", {"P"}, 1), ("b", {"Q"}, 1)], lower_is_better=True)
    assert check_equilibrium(market, {"a": {"P"}, "b": {"Q"}})
    assert check_equilibrium(market, {"a": {"Q"}, "b": {"P"}}).um_loss == math.inf
