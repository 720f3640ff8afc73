"""What celearn writes it reads back exactly, and writing loses nothing."""

import csv
import re
import resource
import stat
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

from celearn import InputError, Market, generators, read_market, read_observations, write_market
from celearn.cli.certify import write_sheet
from celearn.evidence.source import Queries
from celearn.formats.writing import write_table
from helpers.checkout import ROOT
from test_clean_tables import BUYERS, GOODS

WORDS = [
    "Total", "total", "supply", "Stock", "reserve", "Max seats", "All", "buyer", "bundle", "value", "A", "a", "B",
    "AB", "A B", "A & B", "2*A", "C++", "#N/A", "-", "", " A", "A.", "['A']", "(A)", "_x0041_", "x005F_", "1", "01",
    "1.0",
]  # fmt: skip
NAMES = st.sampled_from(WORDS + BUYERS + GOODS) | st.text("=-@+'\",;\t\n\r\\|%#[{ 0aé東\u200b\ufeff\x07", max_size=4)
VALUES = st.sampled_from([0, 130, 271, 401, 1.125, 1250, 950]) | st.floats(0, 1e100)
BIDS = st.dictionaries(st.tuples(NAMES, st.frozensets(NAMES, min_size=1, max_size=2)), VALUES, min_size=1, max_size=6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "examples"), [("bids.csv", 500), ("bids.xlsx", 100)])
def test_every_written_market_reads_back(tmp_path, name, examples):
    @given(BIDS, st.dictionaries(NAMES, st.integers(1, 3), max_size=2))
    @settings(max_examples=examples)
    def check(bids, supply):
        market = Market.from_bids(((*pair, value) for pair, value in bids.items()), supply=supply)
        write_market(market, path := tmp_path / name)
        found = read_market(path)
        assert (list(found.bids()), found.supply) == (list(market.bids()), market.supply)
        if name.endswith("csv"):
            with path.open(encoding="utf-8", newline="") as written:
                assert not any(cell.startswith(tuple("=+-@\t\r")) for row in csv.reader(written) for cell in row)
        write_sheet(market.pairs, Queries.of(np.array([0])), sheet := tmp_path / f"sheet-{name}")
        assert list(read_observations([path, sheet]).pairs) == list(market.pairs)

    check()


def test_every_kind_of_cell_gives_a_valid_workbook(tmp_path):
    cells = [
        (True, True),
        (np.False_, False),
        (np.int8(-3), -3),
        (np.float32(0.5), 0.5),
        (np.float64(0.1 + 0.2), 0.1 + 0.2),
        (None, None),
        (np.nan, None),
        (np.inf, "inf"),
        (np.float32("-inf"), "-inf"),
        (np.str_("=1"), "=1"),
        ([1, "<"], "[1, '<']"),
        (1j, "1j"),
    ]
    write_table(path := tmp_path / "out.xlsx", ["row", "cell"], enumerate(written for written, _ in cells))
    found = [cell.value for cell in openpyxl.load_workbook(path).active["B"][1:]]
    assert list(map(repr, found)) == [repr(expected) for _, expected in cells]


def test_buyers_without_bids_read_back(file, tmp_path):
    write_market(read_market(file("name,A,B\nx,,\ny,1,2\n")), tmp_path / "out.csv")
    assert set(read_market(tmp_path / "out.csv").pairs.buyers) == {"x", "y"}


def test_what_a_format_cannot_hold_is_refused_and_the_old_file_stays(file):
    path = file("precious", "out.xlsx")
    long = Market.from_bids([("a", {f"good number {k}" for k in range(10_000)}, 1)])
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


@pytest.mark.parametrize("answer", ["520", "520 kr", "five hundred", "about 5.25"])
def test_a_filled_sheet_is_never_overwritten(cli, file, answer):
    sheet = file(content := f"buyer,bundle,value\n0,1,\n1,1,{answer}\n", "sheet.csv")
    asking = ["certify", file("name,A\nx,\n"), "--noise-scale", 0, "--target-loss", 1, "--sheet", sheet]
    for words in (asking, ["generate", "uniform", "-o", sheet]):
        assert "may hold answers" in cli(*words).err
    assert sheet.read_text() == content


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_output_keeps_its_permissions(cli, file, mode):
    (path := file("", "out.csv")).chmod(mode)
    assert cli("solve", ROOT / "examples" / "bids.csv", "-o", path).status == 0
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()[:5]) == (mode, "buyer")


@pytest.mark.parametrize("output", [["-o", "out.xlsx"], ["-o", "out.csv"], []])
@pytest.mark.parametrize("buyers", [5, 1000])
def test_a_full_disk_gets_one_message(tmp_path, output, buyers):
    write_market(generators.uniform(0, buyers=buyers, goods=3), tmp_path / "bids.csv")
    with (tmp_path / "printed").open("w") as printed:
        done = subprocess.run(
            [sys.executable, "-m", "celearn", "solve", "bids.csv", *output],
            cwd=tmp_path,
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
            check=False,
        )
    [message] = [line for line in done.stderr.splitlines() if not re.match(r"celearn: (read |\d+ s: )", line)]
    assert (done.returncode, "cannot write it" in message) == (2, True)
    assert {path.name for path in tmp_path.iterdir()} == {"bids.csv", "printed"}
