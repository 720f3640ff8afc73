"""What celearn writes it reads back exactly, and writing loses nothing."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from celearn import InputError, Market, read_market, read_observations, solve, write_market
from celearn.cli.query_files import write_sheet
from celearn.evidence.queries import Queries
from helpers.sample_tables import BUYERS, GOODS, LOW

WORDS = [
    "Total", "total", "supply", "Stock", "reserve", "Max seats", "All", "buyer", "bundle", "value", "A", "a", "B",
    "AB", "A B", "A & B", "2*A", "C++", "#N/A", "-", "", " A", "A.", "['A']", "(A)", "_x0041_", "x005F_", "1", "01",
    "1.0",
]  # fmt: skip
NAMES = st.sampled_from(WORDS + BUYERS + GOODS) | st.text("=-@+'\",;\t\n\r\\|%#[{ 0aé東\u200b\ufeff\x07", max_size=4)
VALUES = st.sampled_from([0, 130, 271, 401, 1.125, 1250, 950]) | st.floats(0, 1e100)
BIDS = st.dictionaries(st.tuples(NAMES, st.frozensets(NAMES, min_size=1, max_size=2)), VALUES, min_size=1, max_size=6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "examples"),
    [
        ("bids.csv", 60),
        ("bids.xlsx", 10),
        pytest.param("bids.csv", 500, marks=pytest.mark.slow),
        pytest.param("bids.xlsx", 100, marks=pytest.mark.slow),
    ],
)
def test_every_written_market_reads_back(tmp_path, name, examples):
    @given(BIDS, st.dictionaries(NAMES, st.integers(1, 3), max_size=2))
    @settings(max_examples=examples)
    def check(bids, supply):
        market = Market.from_bids(((*pair, value) for pair, value in bids.items()), supply=supply)
        path = tmp_path / name
        write_market(market, path)
        found = read_market(path)
        assert list(found.bids()) == list(market.bids())
        assert found.supply == market.supply
        if name.endswith("csv"):
            with path.open(encoding="utf-8", newline="") as written:
                assert not any(cell.startswith(tuple("=+-@\t\r")) for row in csv.reader(written) for cell in row)
        write_sheet(market.pairs, Queries.of(np.array([0])), sheet := tmp_path / f"sheet-{name}")
        assert list(read_observations([path, sheet]).pairs) == list(market.pairs)

    check()


def test_buyers_without_bids_read_back(file, tmp_path):
    write_market(read_market(file("name,A,B\nx,,\ny,1,2\n")), tmp_path / "out.csv")
    assert set(read_market(tmp_path / "out.csv").pairs.buyers) == {"x", "y"}


@pytest.mark.parametrize("goods", [2_200, pytest.param(10_000, marks=pytest.mark.slow)])
def test_what_a_format_cannot_hold_is_refused_and_the_old_file_stays(file, goods):
    path = file("precious", "out.xlsx")
    long = Market.from_bids([("a", {f"good number {k}" for k in range(goods)}, 1)])
    for market, message in [
        (long, "32,767 characters"),
        (Market.from_bids([(1, {"A"}, 1), ("1", {"A"}, 1)]), "written alike"),
        (Market(long.pairs, np.array([-1.0])), "from 0"),
    ]:
        with pytest.raises(InputError, match=message):
            write_market(market, path)
    assert [found.read_text() for found in path.parent.iterdir()] == ["precious"]
    write_market(long, path.with_suffix(".csv"))
    assert list(read_market(path.with_suffix(".csv")).bids()) == list(long.bids())


@pytest.mark.parametrize("name", ["bids.csv", "bids.xlsx"])
def test_what_celearn_wrote_raises_no_question(tmp_path, name):
    bids = [("x", {"Bridge"}, 1), ("x", {"Kite"}, 2), ("y", {"Fridge"}, 2), ("y", {"Kite"}, 1)]
    write_market(Market.from_bids(bids), tmp_path / name)
    assert list(read_market(tmp_path / name).bids()) == bids
    write_market(Market.from_bids([*bids, ("z", {"Kite"}, 0)], lower_is_better=True), tmp_path / name)
    assert len(read_market(tmp_path / name, **LOW).pairs) == 5


def test_written_ranks_stay_ranks(file, tmp_path):
    market = read_market(file("name,Art,Music\nAna,1st,2nd\nBen,,312th\n"), wins=2)
    write_market(market, tmp_path / "again.csv")
    again = read_market(tmp_path / "again.csv")
    assert list(again.bids()) == list(market.bids())
    assert solve(again).unplaced == []
