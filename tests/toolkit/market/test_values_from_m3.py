"""A market's welfare, by name."""

import pytest

from celearn import InputError, Market, solve
from helpers.four_bids import BIDS


@pytest.mark.parametrize("supply", [None, {"C": 2}])
def test_welfare_takes_an_allocation_by_name(supply):
    market = Market.from_bids(BIDS, supply=supply)
    assert market.welfare(solve(market).allocation) == 9
    assert market.welfare({"a": {"A", "C"}, "b": {"B"}}) == 5
    assert market.welfare({}) == 0
    for allocation, message in ({"a": {"A"}, "b": {"A"}}, "two buyers"), ({"z": {"A"}}, "not a buyer"):
        with pytest.raises(InputError, match=message):
            market.welfare(allocation)
