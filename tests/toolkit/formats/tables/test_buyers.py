"""The columns that name the buyers."""

import io

import pytest

from celearn import read_market


@pytest.mark.parametrize(
    "header", ["Name,Early,Middle,Last", "buyer,early,middle,last", "First name,Early,Middle,Last"]
)
def test_numbers_under_last_are_bids_and_not_surnames(header):
    market = read_market(io.StringIO(f"{header}\nAnn,50,30,10\nBob,40,20,60\n"))
    assert market.pairs.buyers == ("Ann", "Bob")
    assert sorted(market.values) == [10, 20, 30, 40, 50, 60]
