"""Rows of cells, and the table under a header.

Cells are text. Some kinds of text remember that a workbook or a DataFrame held something else.
"""

import datetime
import re
from array import array
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from celearn.formats.input_file import MAX_COLUMNS, MAX_ROWS, InputFile
from celearn.formats.questions import flags
from noisy_markets.arrays import Ints

Row = tuple[int, list[str]]
"""A line number and its cells."""
Cells = NDArray[np.object_]

ERRORS = frozenset({"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"})
HEAD_ROWS = 100
OWN_SHEET = "celearn"
"""The name of the sheet in the workbooks that celearn writes."""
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
    delimiter: str = ""
    """Only text has one."""
    hidden: bool = False
    hidden_lines: Collection[int] = ()
    hidden_columns: Collection[int] = ()

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank, trimmed, among which the header must be."""
        head: list[Row] = []
        for line, cells in islice((row for row in self.rows(MAX_ROWS) if "".join(row[1]).strip()), HEAD_ROWS):
            if len(cells) > MAX_COLUMNS and all(len(earlier) <= MAX_COLUMNS for _, earlier in head):
                self.source.check_width(cells)
            head.append((line, [cell.strip() if type(cell) is str else cell for cell in cells]))
        return head

    def body(self, top: int, labels: list[str]) -> tuple[Ints, Cells]:
        """The line numbers and the cells under the header, which ends on the line `top`."""
        self.source.check_extent(rows=self.length - top, cells=(self.length - top) * len(labels))
        lines = array("q")
        cells: list[str] = []
        rows = dropwhile(lambda row: row[0] <= top, self.rows(top))
        while chunk := list(islice(rows, max(_CHUNK_CELLS // len(labels), 64))):
            if not _are_regular([row for _, row in chunk], labels):
                chunk = list(self._tidied(chunk, labels))
            for line, row in chunk:
                lines.append(line)
                cells += row
            self.source.check_extent(rows=len(lines), cells=len(cells))
        return np.array(lines, dtype=np.intp), np.fromiter(cells, object, len(cells)).reshape(-1, len(labels))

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
        elif self.delimiter and len(cells) < width and (len(cells) == 1 or set("".join(cells)) & set(DELIMITERS)):
            problem = "the row does not split into the header's columns; use the same delimiter"
        else:
            return True
        label = next(cell.strip() for cell in cells if cell.strip())
        if self.source.role("row", label) == "skip":
            return False
        could_be_bids = re.search(rf"[{DELIMITERS}]\s*[\d.]+\s*$", label) or width - 1 in map(label.count, DELIMITERS)
        if len(cells) == 1 and not could_be_bids:
            cure = f"pass {flags(skip_rows=label)} if it is a remark, or else split it as the header is split"
            raise self.source.error(f"the row has a single cell; {cure}", line, skip_rows=[label])
        raise self.source.error(problem, line)


def _are_regular(rows: list[list[str]], labels: list[str]) -> bool:
    """A quick test that rows need no tidying: all are as wide as the header, and start with neither a blank nor it."""
    if set(map(len, rows)) != {len(labels)}:
        return False
    first_cells = {cell.strip().casefold() for cell in {cells[0] for cells in rows}}
    return first_cells.isdisjoint(("", labels[0].casefold()))
