"""Cells are text. Two kinds of text remember that a workbook or a DataFrame held something else."""

from numbers import Real

from celearn.support.arrays import Bools

Row = tuple[int, list[str]]
"""A line number and its cells."""

ERRORS = frozenset({"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"})


class TrueNumber(str):
    """A number that was stored as one, so that no decimal mark is in doubt."""

    __slots__ = ()


class Uncomputed(str):
    """A formula whose result was never stored."""

    __slots__ = ()


def as_cell(value: object) -> str:
    """A stored value as a cell."""
    if isinstance(value, Real) and not isinstance(value, bool):
        whole = isinstance(value, int) or (float(value).is_integer() and abs(float(value)) < 1e16)
        return TrueNumber(int(value) if whole else repr(float(value)))  # type: ignore[call-overload]
    return "" if value is None else str(value)


def fault(cell: str) -> str | None:
    """Why a cell holds no usable content, and the cure."""
    if isinstance(cell, Uncomputed):
        return f"the formula {cell[:40]!r} was never computed; recalculate the workbook in a spreadsheet, and save it"
    return f"a cell holds the error {cell.strip()}; mend its formula, or clear it" if cell.strip() in ERRORS else None


def first_of(mask: Bools) -> list[int]:
    """The first position at which `mask` holds, if any."""
    return [int(mask.argmax())] if mask.any() else []
