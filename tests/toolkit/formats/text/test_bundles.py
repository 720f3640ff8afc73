"""Bundles that are written as a set, a tuple or a list."""

import pytest

from celearn import read_market
from helpers.table_files import bids


@pytest.mark.parametrize(
    ("bundles", "goods"),
    [
        *(([text, "C"], "A/B/C") for text in ("(A, B)", "('A', 'B')", '["A","B"]', "{A;B}", "frozenset({'A', 'B'})")),
        (["['A' 'B']", "('A',)"], "A/B"),
        (["[1 2]", "[3]", "(2, 3)"], "1/2/3"),
        (["{A}", "{B}"], "A/B"),
        (["['Paris, Texas', 'Paris']", "['Texas']"], "Paris/Paris, Texas/Texas"),
        (["(spare)", "lot (north)", "garden", "garden view"], "(spare)/garden/garden view/lot (north)"),
    ],
    ids=str,
)
def test_brackets_hold_a_bundle_unless_they_are_part_of_a_name(file, bundles, goods):
    assert "/".join(read_market(file(bids(*bundles))).pairs.goods) == goods
