"""Reading the forms of SATS JSON."""

import json

import pytest

from celearn import read_market
from helpers.sample_files import SATS


@pytest.mark.parametrize(
    "content",
    [
        SATS,
        '[{"licenses": [2, 1.0], "value": 3.5}]',
        json.dumps({"bidder_values": [{"id": 0, "values": [{"bundle": [1, 2], "value": 3.5}]}]}),
    ],
)
def test_each_form_gives_the_same_bid(file, content):
    assert list(read_market(file(content)).bids()) == [("0", {"1", "2"}, 3.5)]
