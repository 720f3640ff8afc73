"""Who counts as overcharged."""

import pytest

from celearn import Market, solve
from helpers.out_of_time import no_time  # noqa: F401


def test_a_price_is_never_compared_with_a_rank(cli, file, no_time):  # noqa: ARG001, F811
    path = file("name,A,B,C\nIda,1,2,9\nJon,1,9,9\nKit,9,1,2\n")
    flags = ["--lower-is-better", "--total", 30, "--solver", "branch", "--time-limit", 1]
    result = cli("solve", path, *flags, "--json").json
    assert result["um_loss"] > 0
    assert result["overcharged"] == []


def test_rounding_is_no_overcharge():
    offers = {"a": {"ABD": 9, "A": 6, "C": 10, "D": 9}, "b": {"C": 6, "AB": 9, "AD": 9}, "c": {"AD": 6, "BD": 5}}
    bids = [(buyer, set(goods), value) for buyer in offers for goods, value in offers[buyer].items()]
    outcome = solve(Market.from_bids(bids), "max")
    assert outcome.losses["b"] > 1
    assert (outcome.payments["b"], outcome.overcharged) == (pytest.approx(9), [])
