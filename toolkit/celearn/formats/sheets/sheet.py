"""Rows of cells, and the table under a header.

Cells are text. Some kinds of text remember that a workbook or a DataFrame held something else.
"""

import datetime
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice
from numbers import Integral, Real

import numpy as np

from celearn.formats.input_file import MAX_ROWS, InputFile, flag
from noisy_markets.arrays import Ints

Row = tuple[int, list[str]]
"""A line number and its cells."""

ERRORS = frozenset({"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"})
HEAD_ROWS = 100
DELIMITERS = "\t;|,"
_CHUNK_CELLS = 2**17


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


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as a table: a worksheet, a DataFrame, or text split at one delimiter."""

    source: InputFile
    name: str
    rows: Callable[[int], Iterator[Row]]
    """Its argument is the header's line. Above it stands free text, which need not be well formed."""
    length: int = 0
    """The number of lines, where that is known before reading them."""
    usual_decimal: str = "."
    is_text: bool = False
    hidden: bool = False

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank, trimmed, among which the header must be."""
        filled = (row for row in self.rows(MAX_ROWS) if "".join(row[1]).strip())
        return [
            (line, [cell.strip() if type(cell) is str else cell for cell in cells])
            for line, cells in islice(filled, HEAD_ROWS)
        ]

    def columns(self, header: Row) -> tuple[Ints, list[list[str]]]:
        """The line numbers and the columns under `header`."""
        top, labels = header
        self.source.check_extent(rows=self.length - top, cells=(self.length - top) * len(labels))
        lines = array("q")
        columns: list[list[str]] = [[] for _ in labels]
        rows = dropwhile(lambda row: row[0] <= top, self.rows(top))
        while chunk := list(islice(rows, max(_CHUNK_CELLS // len(labels), 64))):
            if not _are_regular([cells for _, cells in chunk], labels):
                chunk = list(self._tidied(chunk, labels))
            lines.extend([line for line, _ in chunk])
            parts = zip(*[cells for _, cells in chunk], strict=True)
            self.source.check_extent(rows=len(lines), cells=len(lines) * len(labels))
            for column, part in zip(columns, parts, strict=False):
                column.extend(part)
        return np.array(lines, dtype=np.intp), columns

    def _tidied(self, rows: list[Row], labels: list[str]) -> Iterator[Row]:
        """The rows cut or padded to the header's width, without blank rows and repeats of the header."""
        width = len(labels)
        folded = [label.casefold() for label in labels]
        for line, cells in rows:
            is_header = [cell.strip().casefold() for cell in cells[:width]] == folded
            if "".join(cells).strip() and not is_header and self._fits((line, cells), width):
                yield line, cells[:width] + [""] * (width - len(cells))

    def _fits(self, row: Row, width: int) -> bool:
        """A row may leave out empty cells at its end. One that does not fit is refused, unless the user skips it."""
        line, cells = row
        if "".join(cells[width:]).strip():
            problem = "the row has more cells than the header; quote cells that hold the delimiter, or name the column"
        elif self.is_text and len(cells) < width and (len(cells) == 1 or set("".join(cells)) & set(DELIMITERS)):
            problem = "the row does not split into the header's columns; use the same delimiter"
        else:
            return True
        label = next(cell.strip() for cell in cells if cell.strip())
        if self.source.role("row", label) != "skip":
            cure = f", or pass {flag('skip-row', label[:200])} if it is a remark" if len(cells) == 1 else ""
            raise self.source.error(problem + cure, line)
        return False


def _are_regular(rows: list[list[str]], labels: list[str]) -> bool:
    """A quick test that rows need no tidying: all are as wide as the header, and start with neither a blank nor it."""
    if set(map(len, rows)) != {len(labels)}:
        return False
    first_cells = {cell.strip().casefold() for cell in {cells[0] for cells in rows}}
    return first_cells.isdisjoint(("", labels[0].casefold()))
