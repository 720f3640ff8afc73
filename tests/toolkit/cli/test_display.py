"""Outcomes as people see them, on the screen and in the roster."""

import csv

import openpyxl
import pytest

from celearn import write_market
from helpers import reference
from helpers.sample_commands import BIDS, CYCLE


def test_an_unproven_result_says_so(cli, tmp_path, rng):
    write_market(reference.random_bids(rng, buyers=400, goods=150, largest=7), path := tmp_path / "hard.csv")
    assert "Not proven optimal: the gap" in cli("solve", path, "--time-limit", 0.01).out


def test_names_cannot_drive_the_terminal(cli, file):
    assert "\x1b" not in cli("solve", file(CYCLE.replace("A", "\x1b[2J").replace("x", "\x1b[1m"))).out


def test_payments_say_what_they_are(cli, file):
    path = file(BIDS)
    assert "pays 33.33 more than its bid. --prices capped" in cli("solve", path, "--prices", "balanced").out
    assert "more than its bid" not in cli("solve", path).out
    vcg = cli("solve", path, "--prices", "vcg", "--json").json
    assert (vcg["payments"], vcg["in_core"], "prices" in vcg) == ({"x": 200, "y": 0}, True, False)
    assert "There is a tie" in cli("solve", file(BIDS.replace("300", "200")), "--prices", "bundle").out


@pytest.mark.parametrize("name", ["roster.csv", "roster.xlsx"])
def test_the_roster_is_what_the_screen_shows(cli, file, tmp_path, name):
    form = file("Name,Choice 1,Choice 2,Choice 3\n=x,Art,,\ny,Art,,Band\nz,Art,,\nw,Chess,Art,\n")
    for _ in range(2):  # It may replace an earlier roster.
        done = cli("solve", form, "--roster", tmp_path / name, "-o", tmp_path / "result.csv")
        assert done.status == 0
    if name.endswith("csv"):
        rows = list(csv.reader((tmp_path / name).read_text().replace("'=", "=").splitlines()))
    else:
        rows = [[cell or "" for cell in row] for row in openpyxl.load_workbook(tmp_path / name).active.values]
    assert rows[:5] == [
        ["name", "gets", "choice"],
        ["=x", "Art", "1st"],
        ["y", "Band", "3rd"],
        ["z", "nothing", ""],
        ["w", "Chess", "1st"],
    ]
    assert rows[5:] == [["", "", ""], ["1st choices", "2", ""], ["3rd choices", "1", ""], ["Left out", "1", ""]]
    screen = [line.split() for line in done.out.splitlines()]
    assert all(" ".join(row).split() in screen for row in rows)
    assert "price" not in done.out
    assert (tmp_path / "result.csv").read_text().startswith("buyer,bundle,value,payment,utility\n")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--place-all", ["x,A,1st", "y,B,2nd"]),
        ("--lower-is-better", ["x,B,1st", "y,A,2nd"]),
        ("--place-all --wins 2", ["x,A,1st", "y,B,2nd"]),
    ],
)
def test_without_ranks_a_choice_is_the_place_among_the_buyers_own_numbers(cli, file, tmp_path, flags, expected):
    cli("solve", file("Name,A,B\nx,9,2\ny,7,6\n"), *flags.split(), "--roster", path := tmp_path / "roster.csv")
    assert path.read_text().splitlines()[1:3] == expected


def test_a_bid_for_nothing_is_no_choice(cli, file, tmp_path):
    cli(
        "solve", file("buyer,bundle,cost\nx,A,5\nx,,0\n"), "--lower-is-better", "--roster", path := tmp_path / "out.csv"
    )
    assert "x,A,1st" in path.read_text()


@pytest.mark.parametrize("form", ["Name,Choice 1,Choice 2\nx,A,B\ny,A,C\n", "Name,A,B,C\nx,1,2,3\ny,1,3,2\n"])
def test_a_choice_keeps_its_place_when_a_better_one_is_off_sale(cli, file, form):
    assert "2nd choices  2" in cli("solve", file(form), "--lower-is-better", "--supply", "A=0").out
