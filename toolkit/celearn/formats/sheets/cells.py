"""Cells are text. Some kinds of text remember that a workbook or a DataFrame held something else."""

import datetime
import re
from numbers import Integral, Real

from celearn.formats.input_file import InputFile

Row = tuple[int, list[str]]
"""A line number and its cells."""

ERRORS = frozenset({"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"})


class TrueNumber(str):
    """A number that was stored as one, so that no decimal mark is in doubt."""

    __slots__ = ()


class TrueInteger(TrueNumber):
    """An integer in a DataFrame. As a name, it comes back as an integer."""

    __slots__ = ()


class Uncomputed(str):
    """A formula whose result was never stored."""

    __slots__ = ()


def as_cell(value: object, source: InputFile) -> str:
    """A stored value as a cell. The source remembers dates and times, to match them with their text."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        is_whole = isinstance(value, Integral) or (number.is_integer() and abs(number) < 1e16)
        return TrueNumber(int(value) if is_whole else repr(number))  # type: ignore[call-overload]
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    text = str(value)
    if isinstance(value, datetime.date | datetime.time):
        text = re.sub(r"(?<=\d\d:\d\d):00$", "", text)
        source.moments[text] = value
    return text


def fault(cell: str) -> str | None:
    """Why a cell holds no usable content, and the cure."""
    if isinstance(cell, Uncomputed):
        return f"the formula {cell[:40]!r} was never computed; recalculate the workbook in a spreadsheet, and save it"
    return f"a cell holds the error {cell.strip()}; mend its formula, or clear it" if cell.strip() in ERRORS else None
