"""Parse a file's numbers, in whichever notation all of them share: 1,234.5 or 1.234,5, with or without a currency."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from celearn.formats.sheets.cells import StoredNumber, cell_error
from celearn.formats.text.names import HALF_WIDTH
from celearn.market import MAX_VALUE
from noisy_markets.arrays import Floats, first_true
from noisy_markets.errors import InputError

# What a cell may hold in place of a number, in lower case.
NO_BID = frozenset({"n/a", "n.a.", "n.a", "na", "nan", "null", "none", "nil", "no bid", "-", "--", "–", "—", "."})
TICKED = frozenset({"1", "1.0", "1,0", "x", "×", "true", "yes", "y", "✓", "✔", "☑", "wahr", "vrai", "ja"})
UNTICKED = frozenset({"", "0", "0.0", "0,0", "-", "–", "false", "no", "n", "☐", "falsch", "faux", "nein"})
INFINITE = frozenset({"inf", "+inf", "infinity", "∞"})

_ErrorAt = Callable[..., InputError]
"""A function that makes an error from the position of a cell, the problem, and any keywords that answer it."""

_CURRENCY_SIGN = r"[$€£¥₹₩₽]|USD|EUR|GBP|CHF|SEK|NOK|DKK|kr\.?|zł|Kč"
_CURRENCY = re.compile(rf"^(?P<sign>[+-]?)\s*(?P<before>{_CURRENCY_SIGN})\s*|\s*(?P<after>{_CURRENCY_SIGN})$")
"""A currency before or after a number. One that comes before may follow the number's sign, as in -$5."""
_OTHER_MARK = {".": ",", ",": "."}
_GROUP_MARKS = " \u00a0\u202f'’"
"""The spaces and apostrophes that mark thousands in either notation."""
_COULD_BE_THOUSANDS = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")
"""A number such as 1,250 or 1.250, which fits both notations."""


def _notation(decimal: str) -> re.Pattern[str]:
    """A regular expression for a number with this decimal mark. The other mark may group its thousands."""
    thousands_mark = f"[{_OTHER_MARK[decimal]}{_GROUP_MARKS}]"
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>{thousands_mark})\d{{3}}(?:(?P=mark)\d{{3}})*"
    with_whole_part = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?"
    fraction_only = rf"[{decimal}]\d+"
    exponent = r"[eE][+-]?\d+"
    return re.compile(rf"[+-]?(?:{with_whole_part}|{fraction_only})(?:{exponent})?", re.ASCII)


_NOTATIONS = {".": _notation("."), ",": _notation(",")}


def is_number(cell: str) -> bool:
    """Whether a cell could be a number in some notation."""
    bare = _CURRENCY.sub("", _normalised(cell))
    return any(notation.fullmatch(bare) for notation in _NOTATIONS.values())


def parse_numbers(cells: Sequence[str], error: _ErrorAt, decimal: str | None, usual: str) -> Floats:
    """The finite number in each cell. `error` makes the error for a problem with the k-th cell.

    Unless the `decimal` mark is given, a cell such as 1,5 or 1,234.5 settles it for the file. Where none does, the
    mark that is `usual` for the file's delimiter is taken, but only if nothing suggests that it marks thousands.
    """
    numbers = _parse_plain(cells, decimal, usual)
    if numbers is None:
        numbers = _parse_any_notation(cells, error, decimal, usual)
    is_in_range = np.abs(numbers) <= MAX_VALUE
    if not is_in_range.all():
        k = first_true(~is_in_range)
        raise error(k, f"{cells[k][:40]!r} is not a finite number within ±{MAX_VALUE:g}; correct it")
    return numbers


def _parse_plain(cells: Sequence[str], decimal: str | None, usual: str) -> Floats | None:
    """The quick way, for numbers as programs write them. It gives None if the cells need a closer look."""
    if (decimal or usual) != ".":
        return None
    joined = "".join(cells)
    if "_" in joined or not joined.isascii():  # `float` would accept 1_0, and the digits of any script.
        return None
    try:
        numbers = np.fromiter(map(float, cells), dtype=float, count=len(cells))
    except ValueError:
        return None
    if decimal is None and _suggests_thousands(cells, has_currency=False):
        return None
    return numbers


def _parse_any_notation(cells: Sequence[str], error: _ErrorAt, decimal: str | None, usual: str) -> Floats:
    typed, has_currency = _without_currency(cells, error)
    marks = _fitting_marks(typed, error, decimal)
    if len(marks) == 1:
        [mark] = marks
    else:
        _check_usual_mark_is_safe(typed, error, usual, has_currency=has_currency)
        mark = usual
    to_plain = str.maketrans(mark, ".", _OTHER_MARK[mark] + _GROUP_MARKS)
    plain_cells = [typed[k].translate(to_plain) if k in typed else cell for k, cell in enumerate(cells)]
    return np.array([float(cell) for cell in plain_cells])


def _normalised(cell: str) -> str:
    """A trimmed cell, with ASCII in place of full-width characters, other scripts' digits and the true minus sign."""
    if not cell.isascii():
        cell = cell.translate(HALF_WIDTH)
        cell = re.sub(r"\d", lambda digit: str(int(digit.group())), cell)
        cell = cell.replace("\u2212", "-")
    return cell.strip()


def _without_currency(cells: Sequence[str], error: _ErrorAt) -> tuple[dict[int, str], bool]:
    """The bare number in each cell that was typed as text, by position, and whether any cell had a currency.

    A cell that a workbook or a DataFrame stored as a number is left out, since it has no notation.
    """
    typed = {}
    currencies = set()
    for k, cell in enumerate(cells):
        if problem := cell_error(cell):
            raise error(k, problem)
        text = _normalised(cell)
        if match := _CURRENCY.search(text):
            currency = match["before"] or match["after"]
            currencies.add(currency.rstrip("."))
            if len(currencies) > 1:
                raise error(k, f"the values mix {' and '.join(sorted(currencies))}; use one currency")
            sign = match["sign"] or ""
            text = text[: match.start()] + sign + text[match.end() :]
        if not isinstance(cell, StoredNumber):
            typed[k] = text
    return typed, bool(currencies)


def _fitting_marks(cells: dict[int, str], error: _ErrorAt, given: str | None) -> list[str]:
    """The one or two decimal marks under which every cell is a number. A `given` mark is the only one tried."""
    marks = [given] if given else [".", ","]
    settled_by = "the decimal mark that was given"
    for k, cell in cells.items():
        fitting = [mark for mark in marks if _NOTATIONS[mark].fullmatch(cell)]
        if not fitting and is_number(cell):
            raise error(k, f"{cell[:40]!r} does not fit {settled_by}; use one decimal mark throughout")
        if not fitting:
            raise error(k, f"the value {cell[:40]!r} is not a finite number; correct it")
        if fitting != marks:
            marks = fitting
            settled_by = f"the earlier {cell[:40]!r}"
    return marks


def _check_usual_mark_is_safe(cells: dict[int, str], error: _ErrorAt, usual: str, *, has_currency: bool) -> None:
    """Where both notations fit every cell, refuse a cell with the unusual mark, or with a suspect usual mark."""
    doubts_usual = _suggests_thousands(cells.values(), has_currency=has_currency)
    for k, cell in cells.items():
        if _OTHER_MARK[usual] in cell or (doubts_usual and usual in cell):
            mark = "." if "." in cell else ","
            other = _OTHER_MARK[mark]
            hint = f"pass --decimal {other} if it marks thousands, or --decimal {mark} if not"
            raise error(k, f"{cell!r} could hold a decimal or a thousands mark; {hint}", decimal=other)


def _suggests_thousands(cells: Collection[str], *, has_currency: bool) -> bool:
    """Whether every mark in the cells could mark thousands, and something suggests that it does.

    Money seldom has three decimals. And whoever writes 950 without decimals would write 1.25, and not 1.250.
    """
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked or not all(_COULD_BE_THOUSANDS.fullmatch(cell) for cell in marked):
        return False
    if has_currency:
        return True
    has_whole_numbers = len(marked) < len(cells)
    return has_whole_numbers and any(cell.rstrip().endswith("0") for cell in marked)
