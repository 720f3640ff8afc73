"""A supply or a capacity of 0 takes bids out of the market."""

import pytest

from celearn import read_market, solve
from helpers.sample_tables import MATRIX, RANKS
from helpers.table_files import brief, ids, with_column


@pytest.mark.parametrize(
    ("content", "flags", "expected", "goods"),
    [
        (MATRIX + "supply,0,2", {}, "x:B=41 y:B=20", "B"),
        (MATRIX + "reserve,9,1", {"supply": {"A": 0}}, "x:B=41 y:B=20", "B"),
        ("buyer,bundle,value\nsupply,0*A+2*B+C,\nx,A+B,9\nx,2*B+C,5\ny,C,1\n", {}, "x:2*B+C=5 y:C=1", "BC"),
        (with_column(MATRIX, "wins", 0, 2), {}, "y:A=45 y:B=20", "AB"),
        (MATRIX, {"wins": {"y": 0}}, "x:A=50 x:B=41", "AB"),
    ],
    ids=ids,
)
def test_a_supply_or_capacity_of_zero_takes_its_bids_out(file, content, flags, expected, goods):
    market = read_market(file(content), **flags)
    assert (brief(market), "".join(market.pairs.goods)) == (expected, goods)
    assert set(solve(market).allocation) <= {"x", "y"}


def test_a_buyer_with_a_capacity_of_zero_is_not_counted_as_unassigned(cli, file):
    result = cli("solve", file(with_column(RANKS, "wins", 0, 1, 1)), "--lower-is-better", "--json").json
    assert (result["allocation"], result["unplaced"]) == ({"y": ["B"], "z": ["C"]}, [])
