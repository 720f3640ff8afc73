"""Reading columns of cells as numbers.

Two floats stand for cells without a number. NaN is a blank, and ∞ is a cell that says that there is no bid.
"""

import re
from collections.abc import Sequence
from itertools import compress, repeat
from typing import Any

import numpy as np

from celearn.formats.options import cell_key
from celearn.formats.questions import NUMBER
from celearn.formats.sheets.cells import cell_error
from celearn.formats.tables.table import Table
from celearn.formats.text.numbers import INFINITE, NO_BID, is_number, parse_numbers
from celearn.formats.text.ordinals import rank_in
from noisy_markets.arrays import Floats
from noisy_markets.errors import InputError

_NOT_A_KNOWN_WORD = -np.inf
"""It marks the cells that are left to parse as numbers. No word is worth this."""
_LETTER_OTHER_THAN_E = re.compile("[a-df-zA-DF-Z]")
"""An e may be an exponent's."""
_WORDS = re.compile(
    r"""
      \D+                               # "maybe"
    | \d+ \W+ [^\W\d]{2,} [ ] \D*       # "4 if I must"
    | \d+ [ ]? [-–(=:] \D+              # "4 (reluctantly)"
    """,
    re.VERBOSE,
)
_DECLINING = re.compile(r"no|pass|conflict|coi|cannot|can.?t|unavailable|not available|veto")
_MOST_WORDS_TO_SCORE = 12


def read_numbers(table: Table, columns: list[int], not_available: float = np.nan) -> Floats:
    """The numbers in some columns, with a row for each of the table's.

    "2nd" becomes 2, a word with a --score becomes that score, and "N/A" and its like become `not_available`.
    """
    cells = table.cells[:, columns].T.ravel().tolist()  # One column after another.
    worth = _worth_of_words(table, cells, not_available)
    folded = map(str.casefold, map(str.strip, cells))
    numbers = np.fromiter(map(worth.get, folded, repeat(_NOT_A_KNOWN_WORD)), dtype=float, count=len(cells))
    is_unread = numbers == _NOT_A_KNOWN_WORD
    unread = cells if is_unread.all() else list(compress(cells, is_unread.tolist()))

    def error_at(position: int, problem: str, **answers: Any) -> InputError:
        position_among_cells = int(np.flatnonzero(is_unread)[position])
        nth_column, row = divmod(position_among_cells, len(table.lines))
        if _is_word(unread[position]):
            return _question_about_words(table, unread, row)
        return table.error(f"under {table.label(columns[nth_column])!r}, {problem}", row, **answers)

    usual_decimal = "," if table.header.sheet.delimiter == ";" else "."
    numbers[is_unread] = parse_numbers(unread, error_at, table.options.decimal, usual_decimal)
    return numbers.reshape(len(columns), len(table.lines)).T


def with_no_bids_marked(table: Table, numbers: Floats) -> Floats:
    """The `numbers`, with ∞ in place of those that the user passed to --no-bid.

    This is a step apart from `read_numbers`, since the same number in a supply or a reserve keeps its meaning.
    """
    texts = [text for text in table.options.no_bids if is_number(text)]
    if not texts:
        return numbers

    def error_at(_position: int, problem: str, **_answers: Any) -> InputError:
        return InputError(f"--no-bid: {problem}")

    no_bids = parse_numbers(texts, error_at, table.options.decimal, ".")
    return np.where(np.isin(numbers, no_bids), np.inf, numbers)


def no_bids_as_blanks(numbers: Floats) -> Floats:
    """The `numbers`, with NaN in place of ∞."""
    return np.where(np.isinf(numbers), np.nan, numbers)


def _worth_of_words(table: Table, cells: list[str], not_available: float) -> dict[str, float]:
    """What the cells that are not parsed as numbers are worth. What the user says comes last, and so prevails."""
    worth = dict.fromkeys(NO_BID, not_available)
    worth[""] = np.nan
    could_have_ranks = _LETTER_OTHER_THAN_E.search("".join(cells))
    if could_have_ranks:
        for cell in set(cells):
            if rank := rank_in(cell):
                worth[cell_key(cell)] = rank
    if table.options.lower_is_better:  # An infinite cost is no bid.
        worth |= dict.fromkeys(INFINITE, np.inf)
    for word, score in table.options.words.items():
        is_number_for_no_bid = score == np.inf and is_number(word)  # That is left to `with_no_bids_marked`.
        if not is_number_for_no_bid:
            worth[word] = score
    return worth


def _is_word(cell: str) -> bool:
    """Whether a cell holds words, as opposed to a mistyped number, a spreadsheet's error or an infinity."""
    is_infinity = cell_key(cell).lstrip("-") in INFINITE
    return _WORDS.fullmatch(cell.strip()) is not None and not cell_error(cell) and not is_infinity


def _question_about_words(table: Table, cells: Sequence[str], row: int) -> InputError:
    """Ask what the words among some values are worth. Only a word that declines is taken to mean no bid."""
    spelling_of = {cell_key(cell): cell.strip() for cell in dict.fromkeys(cells) if _is_word(cell)}
    words = list(spelling_of.values())
    shown = ", ".join(repr(word[:40]) for word in words[:_MOST_WORDS_TO_SCORE])
    problem = f"there are words where values should be: {shown}"
    if len(words) > _MOST_WORDS_TO_SCORE:
        return table.error(f"{problem}; write numbers, or pass --layout choices if they name goods", row)

    hint = "give each its --score, or pass --no-bid for one that means no bid"
    if table.options.layout is None and not any(map(is_number, cells[:100])):
        hint += ", or --layout choices if they name goods"
    declining = [word for word in words if _DECLINING.fullmatch(word.casefold())]
    to_score = [word for word in words if word not in declining]
    answers: dict[str, Any] = {}
    if to_score:
        answers["scores"] = dict.fromkeys(to_score, NUMBER)
    if declining:
        answers["no_bid"] = declining
    return table.error(f"{problem}; {hint}", row, **answers)
