"""A comma or the like joins goods only where the file shows that it does."""

import pytest

from celearn import InputError, read_market
from helpers.table_files import bids


@pytest.mark.parametrize(
    ("bundles", "goods"),
    [
        *(([text, "A", "B"], "A/B") for text in ("A|B", "A | B", "A&B", "A,B", "A; B", "A、B", "A＋B", "A\nB")),
        (["attic, den", "attic", "den", "den, hall", "hall, shed"], "attic/den/hall/shed"),
        (["A;B", "B;C"], "A/B/C"),
        (["A, B", "A", "B", "B, C", "D, E"], "A/B/C/D/E"),
        (["R&D lab & attic", "R&D lab", "attic"], "R&D lab/attic"),
        (["A & B", "A", "B", "R&D lab"], "A/B/R&D lab"),
        (["Paris, Texas; Austin, Texas", "Paris, Texas", "Austin, Texas"], "Austin, Texas/Paris, Texas"),
        (["A,B", "A", "B", "Paris, Texas"], "A/B/Paris, Texas"),
        (["AT&T", "P&G", "24/7 parking", "12", "1", "2"], "1/2/12/24/7 parking/AT&T/P&G"),
        (["Room 1", "Room 2", "Flat A", "Flat B"], "Flat A/Flat B/Room 1/Room 2"),
        (["a+A", "b"], "A/a/b"),
    ],
    ids=str,
)
def test_goods_follow_the_evidence(file, bundles, goods):
    assert "/".join(read_market(file(bids(*bundles))).pairs.goods) == goods


@pytest.mark.parametrize(
    ("bundles", "separator", "goods"),
    [
        (["A & B", "A"], "&", 2),
        (["A, B", "B, C"], ",", 3),
        (["Paris, Texas", "A, B", "A", "B"], "+", 4),
        (["A, B", "A", "B", "Paris, Texas", "Austin, Texas"], "+", 5),
        (["early flight late flight", "early flight", "late flight"], "+", 3),
        (["1 2", "2 3"], " ", 3),
        (["Sandy and Andes", "Sandy", "Andes"], "and", 2),
        (["AB", "A", "B"], "", 2),
        (["110", "011"], "+", 2),
        (["A-B", "A", "B"], "-", 2),
        (["C++", "Java"], ";", 2),
        (["Paris, Texas+Rome", "Paris"], "+", 3),
        (["attic & den", "attic & hall"], "&", 3),
        (["A, C", "B, C"], ",", 3),
        (["2*A", "A"], "+", 2),
    ],
    ids=str,
)
def test_unclear_bundles_are_refused_until_the_separator_is_named(file, bundles, separator, goods):
    path = file(bids(*bundles))
    with pytest.raises(InputError, match=r"line \d.*--separator"):
        read_market(path)
    assert len(read_market(path, separator=separator).pairs.goods) == goods
