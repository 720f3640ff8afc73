"""Reading CATS files, whose dummy goods join bids into bidders."""

import pytest

from celearn import read_market
from helpers.sample_files import CATS


@pytest.mark.parametrize(("content", "dummy"), [(CATS, "4"), (CATS.replace("\t4\t#", "\t-1\t#"), "-1")])
def test_bids_that_share_a_dummy_are_one_buyers(file, content, dummy):
    market = read_market(file(content))
    assert list(market.bids()) == [
        (f"bidder {dummy}", {"0", "1"}, 5.5),
        (f"bidder {dummy}", {"2"}, 4),
        ("bid 2", {"1"}, 3.25),
    ]
    assert market.pairs.goods == ("0", "1", "2", "3")
