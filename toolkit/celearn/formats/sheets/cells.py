"""The cells of a sheet.

Every cell is text, so that one set of rules reads CSV, workbooks and DataFrames. The subclasses of `str` here mark the
cells in which a workbook or a DataFrame held a number, or a formula without a result.
"""

import datetime
import re
from decimal import Decimal
from numbers import Integral, Real

from celearn.formats.input_file import InputFile

_SPREADSHEET_ERRORS = frozenset(
    {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
)
_ZERO_SECONDS = re.compile(r"(?<=\d\d:\d\d):00$")
_WRITTEN_WITH_EXPONENT = 1e16
"""Python writes a float of this size or more with an exponent."""


class StoredNumber(str):
    """A number that was stored as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()


class FrameInteger(StoredNumber):
    """An integer in a DataFrame. If it names a buyer or a good, the market has that name as an integer."""

    __slots__ = ()


class UncomputedFormula(str):
    """A formula whose result was never stored."""

    __slots__ = ()


def as_cell(value: object, source: InputFile) -> str:
    """A stored value as a cell. The `source` remembers dates and times, to match them with their usual spellings."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return _as_stored_number(value)
    if isinstance(value, Decimal):  # It keeps all its digits, since it may be a long ID.
        return StoredNumber(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()  # A workbook stores a date as its midnight.
    text = str(value)
    if isinstance(value, datetime.date | datetime.time):
        text = _ZERO_SECONDS.sub("", text)
        source.dates[text] = value
    return text


def _as_stored_number(value: Real) -> StoredNumber:
    """A whole number gets no decimal point, since it may be a name."""
    if isinstance(value, Integral):
        return StoredNumber(int(value))
    number = float(value)
    if number.is_integer() and abs(number) < _WRITTEN_WITH_EXPONENT:
        return StoredNumber(int(value))  # type: ignore[call-overload]
    return StoredNumber(repr(number))


def cell_error(cell: str) -> str | None:
    """The message for a cell that holds a spreadsheet's error or an uncomputed formula. None for any other cell."""
    if isinstance(cell, UncomputedFormula):
        return f"the formula {cell[:40]!r} was never computed; recalculate the workbook in a spreadsheet, and save it"
    if cell.strip() in _SPREADSHEET_ERRORS:
        return f"a cell holds the error {cell.strip()}; mend its formula, or clear it"
    return None
