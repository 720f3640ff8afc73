"""Bundles and supplies that do not fit the bids are refused."""

import pytest

from celearn import InputError, Market
from helpers.unit_markets import BIDS


@pytest.mark.parametrize(
    ("supply", "message"),
    [
        (None, "no supply"),
        ({"A": 0}, "whole number"),
        ({"A": 2.5}, "whole number"),
        ({"A": 1}, "supply is 1"),
        (3, "map"),
    ],
)
def test_a_bad_supply_is_refused(supply, message):
    with pytest.raises(InputError, match=message):
        Market.from_bids(BIDS, supply=supply)


def test_a_string_is_no_bundle_and_the_advice_splits_it():
    with pytest.raises(InputError, match=r"write \{'a', 'b'\}"):
        Market.from_bids([("x", "a+b", 1)])
