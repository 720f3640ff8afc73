"""What the text says of placings and of split totals."""

import re
from decimal import Decimal

import pytest

from celearn import Market, solve
from helpers.checkout import ROOT


def test_a_certificate_of_a_placing_speaks_only_for_those_placed(cli, file):
    text = cli("certify", file("name,room\nAda,100\nBen,90\n"), "--noise-scale", 0, "--place-all").out
    assert "nobody who is placed would gain" in text
    assert "no buyer" not in text


def test_only_a_split_of_known_values_is_called_best_for_the_worst_off(cli, file):
    rough = re.search(r"buyer,bundle,low,high\n[^`]*", (ROOT / "docs" / "flatmates.md").read_text())[0]
    text = cli("certify", file(rough), "--total", 1200).out
    assert "worst-off" not in text
    assert "Among the splits with the least certified loss" in text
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
    rows = cli(*command, file(table), "--total", total).out.split("\n\n")[0].splitlines()[2:]
    values, rents, utilities = ([Decimal(row.split()[k]) for row in rows] for k in (2, 3, 4))
    assert sum(rents) == total
    assert max(rents) - min(rents) <= Decimal("0.01")
    assert [value - rent for value, rent in zip(values, rents, strict=True)] == utilities
