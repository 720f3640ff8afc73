"""Rows of cells, whatever kind of file they come from, and the rectangle of cells under a header."""

import re
from array import array
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice

import numpy as np
from numpy.typing import NDArray

from celearn.formats.input_file import MAX_COLUMNS, MAX_ROWS, InputFile
from celearn.formats.questions import flags
from noisy_markets.arrays import Ints

Row = tuple[int, list[str]]
"""A line number and its cells. It is a plain tuple for speed, since a file may have millions of rows."""
Cells = NDArray[np.object_]

HEAD_ROWS = 100
"""The header is looked for among this many rows. Some tests of what a table holds look no further either."""
OWN_SHEET = "celearn"
"""The name of the sheet in the workbooks that celearn writes."""
DELIMITERS = "\t;|,"

_CELLS_PER_CHUNK = 2**17
_LEAST_ROWS_PER_CHUNK = 64
_ENDS_IN_DELIMITED_NUMBER = re.compile(rf"[{DELIMITERS}]\s*[\d.]+\s*$")


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as a table: a worksheet, a DataFrame, or text split at one delimiter."""

    source: InputFile
    name: str
    """A worksheet's name. Other sheets have the empty one."""
    rows: Callable[[int], Iterator[Row]]
    """`rows(header_line)` gives every row. Those down to that line are free text, and need not be well formed."""
    length: int = 0
    """The number of lines, where that is known before reading them."""
    delimiter: str = ""
    """Only text has a delimiter."""
    hidden: bool = False
    hidden_lines: Collection[int] = ()
    hidden_columns: Collection[int] = ()

    def lenient_rows(self) -> Iterator[Row]:
        """Every row, before the header is known. A row that is not well formed is no error yet."""
        return self.rows(MAX_ROWS)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank, with their cells trimmed. The header must be among them."""
        filled_rows = ((line, cells) for line, cells in self.lenient_rows() if not _is_blank(cells))
        head: list[Row] = []
        is_width_checked = False
        for line, cells in islice(filled_rows, HEAD_ROWS):
            if len(cells) > MAX_COLUMNS and not is_width_checked:  # The first wide row is taken for the header.
                self.source.check_width(cells)
                is_width_checked = True
            # Stripping a cell of a subclass of str would lose its type.
            head.append((line, [cell.strip() if type(cell) is str else cell for cell in cells]))
        return head

    def body(self, header_line: int, labels: list[str]) -> tuple[Ints, Cells]:
        """The line numbers and the cells of the rows under the header, which ends on `header_line`."""
        width = len(labels)
        expected_rows = self.length - header_line
        self.source.check_extent(rows=expected_rows, cells=expected_rows * width)

        lines = array("q")  # A list of Python integers would take several times the memory.
        all_cells: list[str] = []
        rows = dropwhile(lambda row: row[0] <= header_line, self.rows(header_line))
        rows_per_chunk = max(_CELLS_PER_CHUNK // width, _LEAST_ROWS_PER_CHUNK)
        while chunk := list(islice(rows, rows_per_chunk)):
            if not _are_tidy([cells for _, cells in chunk], labels):
                chunk = list(self._tidied(chunk, labels))
            for line, cells in chunk:
                lines.append(line)
                all_cells += cells
            self.source.check_extent(rows=len(lines), cells=len(all_cells))
        rectangle = np.fromiter(all_cells, dtype=object, count=len(all_cells)).reshape(-1, width)
        return np.array(lines, dtype=np.intp), rectangle

    def _tidied(self, rows: list[Row], labels: list[str]) -> Iterator[Row]:
        """The rows cut or padded to the header's width, without blank rows and repeats of the header."""
        width = len(labels)
        folded_labels = [label.casefold() for label in labels]
        for line, cells in rows:
            repeats_header = [cell.strip().casefold() for cell in cells[:width]] == folded_labels
            if repeats_header or _is_blank(cells):
                continue
            problem = self._problem_with_width(cells, width)
            if problem is None:
                padding = [""] * (width - len(cells))
                yield line, cells[:width] + padding
            else:
                self._refuse_unless_skipped(line, cells, width, problem)

    def _problem_with_width(self, cells: list[str], width: int) -> str | None:
        """Why a row does not fit under the header, if it does not. A row may leave out empty cells at its end."""
        if not _is_blank(cells[width:]):
            return "the row has more cells than the header; quote cells that hold the delimiter, or name the column"
        if self.delimiter and len(cells) < width:
            holds_other_delimiter = not set("".join(cells)).isdisjoint(DELIMITERS)
            if len(cells) == 1 or holds_other_delimiter:
                return "the row does not split into the header's columns; use the same delimiter"
        return None

    def _refuse_unless_skipped(self, line: int, cells: list[str], width: int, problem: str) -> None:
        label = next(cell.strip() for cell in cells if cell.strip())
        if self.source.role("row", label) == "skip":
            return
        would_split_to_width = any(label.count(delimiter) == width - 1 for delimiter in DELIMITERS)
        could_be_bids = would_split_to_width or _ENDS_IN_DELIMITED_NUMBER.search(label)
        if len(cells) == 1 and not could_be_bids:
            hint = f"pass {flags(skip_rows=label)} if it is a remark, or else split it as the header is split"
            raise self.source.error(f"the row has a single cell; {hint}", line, skip_rows=[label])
        raise self.source.error(problem, line)


def without_empty_end(cells: list[str]) -> list[str]:
    """A row's cells up to the last that is filled."""
    end = len(cells)
    while end > 0 and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip()


def _are_tidy(rows: list[list[str]], labels: list[str]) -> bool:
    """A quick test: all rows are as wide as the header, and none starts with a blank or with the first label."""
    if set(map(len, rows)) != {len(labels)}:
        return False
    first_cells = {cells[0] for cells in rows}
    folded = {cell.strip().casefold() for cell in first_cells}
    return "" not in folded and labels[0].casefold() not in folded
