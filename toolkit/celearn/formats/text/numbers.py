"""A file's numbers, in whichever notation all of them share."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import numpy as np

from celearn.formats.sheets.sheet import TrueNumber, fault
from celearn.formats.text.names import HALF_WIDTH
from celearn.market import MAX_VALUE
from noisy_markets.arrays import Floats, first_true
from noisy_markets.errors import InputError

NO_BID = frozenset({"n/a", "n.a.", "n.a", "na", "nan", "null", "none", "nil", "no bid", "-", "--", "–", "—", "."})
TICKED = frozenset({"1", "1.0", "1,0", "x", "×", "true", "yes", "y", "✓", "✔", "☑", "wahr", "vrai", "ja"})
UNTICKED = frozenset({"", "0", "0.0", "0,0", "-", "–", "false", "no", "n", "☐", "falsch", "faux", "nein"})
INFINITE = frozenset({"inf", "+inf", "infinity", "∞"})
_PLACES = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
ORDINAL = rf"\d+(?:st|nd|rd|th)|{'|'.join(_PLACES)}"
CHOICE = "(?:choice|preference|pref|pick|wish|priority|rank|wahl|wunsch|choix)"
_RANK = re.compile(rf"(?:({ORDINAL})(?: {CHOICE})?|(\d+)\.? ?{CHOICE}|{CHOICE} #?(\d+)|(\d+))(?: ?[-–(=:] ?(\D+))?")
_LIKING = re.compile("most|least|best|worst|top|first|last|high|low|favou?rite|prefer|choice")

_ErrorAt = Callable[..., InputError]
"""It takes the position of a cell, the problem, and any keywords that answer it."""
_SIGN = r"[$€£¥₹₩₽]|USD|EUR|GBP|CHF|SEK|NOK|DKK|kr\.?|zł|Kč"
_CURRENCY = re.compile(rf"^([+-]?)\s*({_SIGN})\s*|\s*({_SIGN})$")
_GROUP_MARKS = " \u00a0\u202f'’"
_NOTATIONS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{other}{_GROUP_MARKS}])\d{{3}}(?:\1\d{{3}})*)(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, other in (".,", ",.")
}
_TO_PLAIN = {decimal: str.maketrans(decimal, ".", other + _GROUP_MARKS) for decimal, other in (".,", ",.")}
_COULD_BE_THOUSANDS = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")


def is_number(cell: str) -> bool:
    """Whether a cell could be a number in some notation."""
    bare = _CURRENCY.sub("", _tidied(cell))
    return any(notation.fullmatch(bare) for notation in _NOTATIONS.values())


def place_of(ordinal: str) -> int:
    """The 2 in "second", "2nd" or "2". "Top" is 1."""
    return _PLACES.index(ordinal) + 1 if ordinal in _PLACES else int(re.sub(r"\D", "", ordinal)[:9] or 1)


def as_ordinal(number: int) -> str:
    """A rank as it is written, such as "2nd"."""
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def rank_in(cell: str, *, ordinal: bool = False) -> int | None:
    """The rank in a cell such as "2nd choice" or, unless only an `ordinal` will do, the number in "3 (least)"."""
    match = _RANK.fullmatch(cell.strip().casefold())
    if not match or (match[5] and not _LIKING.search(match[5])) or (match[4] and (ordinal or not match[5])):
        return None
    return place_of(next(filter(None, match.groups())))


def parse_numbers(cells: Sequence[str], error: _ErrorAt, decimal: str | None, usual: str) -> Floats:
    """The finite number in each cell. `error` makes the error for a problem with the k-th cell.

    Unless the `decimal` mark is given, a cell such as 1,5 or 1,234.5 settles it for the file. Where none does, the
    mark that is `usual` for the file's delimiter is taken, but only if nothing suggests that it marks thousands.
    """
    numbers = _plain(cells) if (decimal or usual) == "." else None
    if numbers is None or (decimal is None and _suggests_thousands(cells, money=False)):
        bare, money = _without_currency(cells, error)
        to_plain = _TO_PLAIN[_decimal_mark(bare, error, decimal, usual, money=money)]
        numbers = np.array([float(bare[k].translate(to_plain) if k in bare else cell) for k, cell in enumerate(cells)])
    too_large = ~(np.abs(numbers) <= MAX_VALUE)
    if too_large.any():
        k = first_true(too_large)
        raise error(k, f"{cells[k][:40]!r} is not a finite number within ±{MAX_VALUE:g}; correct it")
    return numbers


def _tidied(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub(r"\d", lambda digit: str(int(digit[0])), cell.translate(HALF_WIDTH)).replace("\u2212", "-")
    return cell.strip()


def _plain(cells: Sequence[str]) -> Floats | None:
    """The quick way, for numbers as programs write them."""
    joined = "".join(cells)
    if "_" not in joined and joined.isascii():
        with suppress(ValueError):
            return np.fromiter(map(float, cells), dtype=float, count=len(cells))
    return None


def _without_currency(cells: Sequence[str], error: _ErrorAt) -> tuple[dict[int, str], bool]:
    """The bare number in each cell that was typed as text, and whether any had a currency sign."""
    bare, signs = {}, set()
    for k, cell in enumerate(cells):
        if problem := fault(cell):
            raise error(k, problem)
        text = _tidied(cell)
        if match := _CURRENCY.search(text):
            signs.add((match[2] or match[3]).rstrip("."))
            if len(signs) > 1:
                raise error(k, f"the values mix {' and '.join(sorted(signs))}; use one currency")
            text = text[: match.start()] + (match[1] or "") + text[match.end() :]
        if not isinstance(cell, TrueNumber):
            bare[k] = text
    return bare, bool(signs)


def _decimal_mark(cells: dict[int, str], error: _ErrorAt, given: str | None, usual: str, *, money: bool) -> str:
    marks = [given] if given else [".", ","]
    settled_by = "the decimal mark that was given"
    for k, cell in cells.items():
        fitting = [mark for mark in marks if _NOTATIONS[mark].fullmatch(cell)]
        if not fitting and is_number(cell):
            raise error(k, f"{cell[:40]!r} does not fit {settled_by}; use one decimal mark throughout")
        if not fitting:
            raise error(k, f"the value {cell[:40]!r} is not a finite number; correct it")
        if fitting != marks:
            marks, settled_by = fitting, f"the earlier {cell[:40]!r}"
    doubtful_marks = ".," if _suggests_thousands(cells.values(), money=money) else ".,".replace(usual, "")
    for k, cell in cells.items():
        if len(marks) > 1 and any(mark in cell for mark in doubtful_marks):
            mark, other = ".," if "." in cell else ",."
            cures = f"pass --decimal {other} if it marks thousands, or --decimal {mark} if not"
            raise error(k, f"{cell!r} could hold a decimal or a thousands mark; {cures}", decimal=other)
    return marks[0] if len(marks) == 1 else usual


def _suggests_thousands(cells: Collection[str], *, money: bool) -> bool:
    """Money seldom has three decimals, and whoever writes 950 without any would write 1.25, not 1.250."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked or not all(map(_COULD_BE_THOUSANDS.fullmatch, marked)):
        return False
    return money or (len(marked) < len(cells) and any(cell.rstrip().endswith("0") for cell in marked))
