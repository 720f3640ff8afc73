"""The market that users see: the bids that it gives back or refuses, and its welfare."""

import math

import pytest

from celearn import InputError, Market, solve
from helpers.four_bids import BIDS


def test_bids_come_back_as_given():
    bids = [("b", frozenset({"lot10", "lot2"}), 3.0), (7, frozenset({1}), 0.0), ("b", frozenset(), 0.0)]
    market = Market.from_bids(bids)
    assert list(market.bids()) == bids
    assert market.pairs.goods == (1, "lot2", "lot10")


@pytest.mark.parametrize(
    ("bids", "message"),
    [
        ([], "empty"),
        ([("a", "AB", 1)], "set of goods"),
        ([("a", {"A"}, -1)], "buyer 'a', bundle 'A'"),
        ([("a", {"A"}, math.nan)], "must be a number"),
        ([("a", {"A"}, None)], "must be a number"),
        ([("a", set(), 2)], "empty bundle"),
        ([("a", {"A", "B"}, 1), ("a", ["B", "A"], 2)], "listed twice"),
        ([("a", range(20_001), 1)], "limit"),
    ],
)
def test_bad_bids_are_refused(bids, message):
    with pytest.raises(InputError, match=message):
        Market.from_bids(bids)


@pytest.mark.parametrize("supply", [None, {"C": 2}])
def test_welfare_takes_an_allocation_by_name(supply):
    market = Market.from_bids(BIDS, supply=supply)
    assert market.welfare(solve(market).allocation) == 9
    assert market.welfare({"a": {"A", "C"}, "b": {"B"}}) == 5
    assert market.welfare({}) == 0
    for allocation, message in ({"a": {"A"}, "b": {"A"}}, "two buyers"), ({"z": {"A"}}, "not a buyer"):
        with pytest.raises(InputError, match=message):
            market.welfare(allocation)
