"""A file's numbers, in whichever notation all of them share."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from celearn.formats.sheets.sheet import TrueNumber, fault
from celearn.formats.text.names import HALF_WIDTH
from celearn.market import MAX_VALUE
from noisy_markets.arrays import Floats, first_true
from noisy_markets.errors import InputError

NO_BID = frozenset({"n/a", "n.a.", "n.a", "na", "nan", "null", "none", "nil", "no bid", "-", "--", "–", "—", "."})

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


def parse_numbers(
    cells: Sequence[str], error: Callable[[int, str], InputError], decimal: str | None, usual: str
) -> Floats:
    """The finite number in each cell. `error` makes the error for a problem with the k-th cell.

    Unless the `decimal` mark is given, a cell such as 1,5 or 1,234.5 settles it for the file. Where none does, the
    mark that is `usual` for the file's delimiter is taken, but only if nothing suggests that it marks thousands.
    """
    numbers = _plain(cells) if (decimal or usual) == "." else None
    if numbers is None or (decimal is None and _suggests_thousands(cells, money=False)):
        typed = [k for k, cell in enumerate(cells) if not isinstance(cell, TrueNumber)]

        def typed_error(k: int, problem: str) -> InputError:
            return error(typed[k], problem)

        bare, money = _without_currency([cells[k] for k in typed], typed_error)
        mark = _settled_mark(bare, typed_error, decimal) or _usual_mark(bare, typed_error, usual, money=money)
        numbers = np.array([float(cell) if isinstance(cell, TrueNumber) else 0.0 for cell in cells])
        numbers[typed] = [float(cell.translate(_TO_PLAIN[mark])) for cell in bare]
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


def _without_currency(cells: list[str], error: Callable[[int, str], InputError]) -> tuple[list[str], bool]:
    """The bare numbers, and whether any had a currency sign."""
    bare, signs = [], set()
    for k, cell in enumerate(cells):
        problem = fault(cell)
        if problem:
            raise error(k, problem)
        text = _tidied(cell)
        match = _CURRENCY.search(text)
        if match:
            signs.add((match[2] or match[3]).rstrip("."))
            if len(signs) > 1:
                raise error(k, f"the values mix {' and '.join(sorted(signs))}; use one currency")
            text = text[: match.start()] + (match[1] or "") + text[match.end() :]
        bare.append(text)
    return bare, bool(signs)


def _settled_mark(cells: list[str], error: Callable[[int, str], InputError], given: str | None) -> str | None:
    """The one decimal mark that every cell allows, or None if both fit."""
    marks = [given] if given else [".", ","]
    settled_by = "the decimal mark that was given"
    for k, cell in enumerate(cells):
        fitting = [mark for mark in marks if _NOTATIONS[mark].fullmatch(cell)]
        if not fitting and is_number(cell):
            raise error(k, f"{cell[:40]!r} does not fit {settled_by}; use one decimal mark throughout")
        if not fitting:
            raise error(k, f"the value {cell[:40]!r} is not a finite number; correct it")
        if fitting != marks:
            marks, settled_by = fitting, f"the earlier {cell[:40]!r}"
    return marks[0] if len(marks) == 1 else None


def _usual_mark(cells: list[str], error: Callable[[int, str], InputError], usual: str, *, money: bool) -> str:
    doubtful_marks = ".," if _suggests_thousands(cells, money=money) else ".,".replace(usual, "")
    for k, cell in enumerate(cells):
        if any(mark in cell for mark in doubtful_marks):
            raise error(k, f"{cell!r} could hold a decimal or a thousands mark; pass --decimal . or --decimal ,")
    return usual


def _suggests_thousands(cells: Sequence[str], *, money: bool) -> bool:
    """Money seldom has three decimals, and whoever writes 950 without any would write 1.25, not 1.250."""
    has_whole = has_padded = has_marked = False
    for cell in cells:
        if "." not in cell and "," not in cell:
            has_whole = True
        elif _COULD_BE_THOUSANDS.fullmatch(cell):
            has_marked = True
            has_padded = has_padded or cell.rstrip().endswith("0")
        else:
            return False
    return has_marked and (money or (has_whole and has_padded))
