"""Assignments on the command line: the roster, what the text claims, and rents that add up."""

import csv
import re
from decimal import Decimal

import openpyxl
import pytest

from celearn import Market, solve
from helpers.checkout import ROOT
from helpers.placings import MATRIX
from helpers.sample_tables import RANKS


@pytest.mark.parametrize(
    "text", ["name,A,B\nIda,1,2\nJon,2,1\n", "buyer,bundle,cost\nIda,A,7\n", "name,project,rank\nIda,A,2\n"]
)
def test_ranks_and_costs_earn_a_note(cli, file, text):
    assert "--lower-is-better" in cli("solve", file(text)).err
    assert "--lower-is-better" not in cli("solve", file(text), "--lower-is-better").err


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
    path = tmp_path / "out.csv"
    cli("solve", file("buyer,bundle,cost\nx,A,5\nx,,0\n"), "--lower-is-better", "--roster", path)
    assert "x,A,1st" in path.read_text()


@pytest.mark.parametrize("form", ["Name,Choice 1,Choice 2\nx,A,B\ny,A,C\n", "Name,A,B,C\nx,1,2,3\ny,1,3,2\n"])
def test_a_choice_keeps_its_place_when_a_better_one_is_off_sale(cli, file, form):
    assert "2nd choices  2" in cli("solve", file(form), "--lower-is-better", "--supply", "A=0").out


def test_a_roster_needs_to_know_which_end_is_best_and_never_replaces_the_form(cli, file, tmp_path):
    assert "--lower-is-better" in cli("solve", file(RANKS), "--roster", tmp_path / "roster.csv").err
    assert "overwrite" in cli("solve", path := file(RANKS), "--roster", path).err


def test_a_large_cost_is_printed_in_full(cli, file):
    assert " 1484567.75\n" in cli("solve", file("supplier,lot,cost\nAlder,north,1484567.75\n"), "--lower-is-better").out


def test_several_wins_in_an_assignment_claim_no_more_than_is_true(cli):
    """Birch would fit, at Alder's expense."""
    text = cli("solve", ROOT / "tests" / "cases" / "tender.csv", "--lower-is-better", "--wins", "any").out
    assert "Matches: 2," in text
    assert "Left out: Birch." in text
    assert "Not everyone fits" not in text


def test_those_left_out_are_named(cli, file):
    path = file(MATRIX + "Kit,1,0\n")
    assert "Left out: Kit." in cli("solve", path, "--place-all").out
    assert cli("solve", path, "--place-all", "--json").json["unplaced"] == ["Kit"]


def test_a_certificate_of_an_assignment_speaks_only_for_those_placed(cli, file):
    text = cli("certify", file("name,room\nAda,100\nBen,90\n"), "--noise-scale", 0, "--place-all").out
    assert "nobody who is placed" in text
    assert "no buyer" not in text


def test_only_a_split_of_known_values_is_called_best_for_the_worst_off(cli, file):
    rough = re.search(r"buyer,bundle,low,high\n[^`]*", (ROOT / "docs" / "flatmates.md").read_text())[0]
    text = cli("certify", file(rough), "--total", 1200).out
    assert "worst-off" not in text
    assert "least certified loss" in text
    middles = Market.from_bids(
        (buyer, {room}, (int(low) + int(high)) / 2)
        for buyer, room, low, high in (row.split(",") for row in rough.split()[1:])
    )
    outcome = solve(middles, total=1200)
    assert [outcome.values[buyer] - paid for buyer, paid in outcome.payments.items()] == pytest.approx([200 / 3] * 3)


@pytest.mark.parametrize("command", [["solve"], ["certify", "--noise-scale", 0]])
@pytest.mark.parametrize(
    ("table", "total"),
    [
        ("n,A,B,C\nx,5,5,5\ny,5,5,5\nz,5,5,5\n", 1000),
        ("n,A\nsupply,7\n" + "".join(f"p{k},500\n" for k in range(7)), -100),
    ],
)
def test_the_rents_shown_add_up(cli, file, command, table, total):
    winners_table = cli(*command, file(table), "--total", total).out.split("\n\n")[0]
    rows = winners_table.splitlines()[2:]
    amounts = [[Decimal(cell) for cell in row.split()[2:]] for row in rows]
    values, rents, utilities = zip(*amounts, strict=True)
    assert sum(rents) == total
    assert max(rents) - min(rents) <= Decimal("0.01")
    assert [value - rent for value, rent in zip(values, rents, strict=True)] == list(utilities)
