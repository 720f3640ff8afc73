"""A buyer called Max who happens to bid the most, beside a row of totals."""

import io
from itertools import permutations

import pytest

from celearn import InputError, read_market

BIDS = ("Max,32,25", "Ana,10,25", "Ben,32,14")


def table(*rows):
    return io.StringIO("\n".join(["name,A,B", *rows]))


@pytest.mark.parametrize("bids", list(permutations(BIDS)))
def test_a_max_that_the_total_counts_is_never_passed_over(bids):
    with pytest.raises(InputError, match="Max=buyer") as refusal:
        read_market(table(*bids, "Total,74,64"))
    assert refusal.value.answers == {"roles": {"Max": "buyer"}}
    assert len(read_market(table(*bids, "Total,74,64"), roles={"Max": "buyer"}).pairs.buyers) == 3


def test_the_first_row_is_not_beside_the_last():
    with pytest.raises(InputError, match="Max=buyer"):
        read_market(table(*BIDS, "Total,42,39"))


def test_a_max_beside_a_total_that_leaves_it_out_is_a_summary():
    assert read_market(table(*BIDS[1:], "Total,42,39", "Max,32,25")).pairs.buyers == ("Ana", "Ben")
