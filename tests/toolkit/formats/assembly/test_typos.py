"""Which names are one typo apart."""

from itertools import combinations

import pytest

from celearn import InputError, read_observations
from celearn.formats.assembly.typos import typo_pairs


def is_one_edit(first, second):
    shorter, longer = sorted((first, second), key=len)
    if len(shorter) < len(longer):
        return any(longer[:k] + longer[k + 1 :] == shorter for k in range(len(longer)))
    places = [k for k in range(len(first)) if first[k] != second[k]]
    is_swap = len(places) == 2 and places[1] == places[0] + 1 and sorted(first) == sorted(second)
    return len(places) == 1 or is_swap


def test_typos_are_the_pairs_one_edit_apart(rng):
    words = sorted({"".join(rng.choice(list("abc"), rng.integers(4, 7))) for _ in range(150)})
    expected = {pair for pair in combinations(words, 2) if is_one_edit(*pair)}
    assert expected
    assert set(typo_pairs(words)) == expected


@pytest.mark.parametrize(
    ("first", "second", "is_typo"),
    [
        ("Lot 1", "Lot1", True),
        ("01", "1", True),
        ("7", "7.0", True),
        ("Art", "Atr", True),
        ("Café", "Cafe", True),
        ("1.5", "15", False),
        ("seat 12", "seat 21", False),
        ("C", "C#", False),
        ("Mon am", "Mon pm", False),
        ("10", "1", False),
    ],
)
def test_numbers_and_short_words_tell_names_apart(first, second, is_typo):
    assert bool(list(typo_pairs([first, second]))) == is_typo


def test_a_name_that_a_spreadsheet_changed_between_files_is_refused(file):
    first = "buyer,bundle,value\nx,01,5\ny,01,6\n"
    with pytest.raises(InputError, match=r"second, line 2.*'1' could be a slip for '01'"):
        read_observations([file(first, "first"), file(first.replace("01,", "1,1"), "second")], (0, 20))
