"""The text for costs and placings."""

from helpers.checkout import ROOT
from helpers.placings import MATRIX


def test_a_large_cost_is_printed_in_full(cli, file):
    assert " 1484567.75\n" in cli("solve", file("supplier,lot,cost\nAlder,north,1484567.75\n"), "--lower-is-better").out


def test_several_wins_in_a_placing_claim_no_more_than_is_true(cli):
    """Birch would fit, at Alder's expense."""
    text = cli("solve", ROOT / "tests" / "cases" / "tender.csv", "--lower-is-better", "--wins", "any").out
    assert "Matches: 2, which is as many as possible." in text
    assert "Left out: Birch." in text
    assert "Not everyone fits" not in text


def test_those_left_out_are_named(cli, file):
    path = file(MATRIX + "Kit,1,0\n")
    assert "Left out: Kit." in cli("solve", path, "--place-all").out
    assert cli("solve", path, "--place-all", "--json").json["unplaced"] == ["Kit"]
