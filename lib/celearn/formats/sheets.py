"""Rows of cells, starting at the header."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import dropwhile, islice

from celearn.formats.cells import Row
from celearn.formats.input_file import MAX_ROWS, InputFile

_DELIMITERS = "\t;|,"
_HEAD_ROWS = 100


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as a table: a worksheet, a DataFrame, or text split at one delimiter."""

    source: InputFile
    name: str
    rows: Callable[[int], Iterator[Row]]
    """Its argument is the header's line. Above it stands free text, whose quotes need not pair up."""
    usual_decimal: str = "."
    is_text: bool = False
    hidden: bool = False

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank, trimmed, among which the header must be."""
        trimmed = (
            (line, [cell.strip() if type(cell) is str else cell for cell in cells])
            for line, cells in islice(self.rows(MAX_ROWS), _HEAD_ROWS)
        )
        return [row for row in trimmed if any(row[1])]

    def body(self, header: Row) -> Iterator[Row]:
        """The rows under `header`, padded to its width, without blank rows and repeats of the header."""
        width, labels = len(header[1]), [cell.casefold() for cell in header[1]]
        named = max(k for k, label in enumerate(labels) if label) + 1
        rows = self.rows(header[0])
        for row in dropwhile(lambda row: row[0] <= header[0], islice(rows, MAX_ROWS + 1)):
            line, cells = row
            last = cells[-1].strip() if len(cells) == width == named else ""
            if last and last.casefold() != labels[-1]:  # The usual row needs none of the checks below.
                yield row
            elif "".join(cells[named:]).strip():
                cure = "quote cells that hold the delimiter, or name the column"
                raise self.source.error(f"the row has more cells than the header names; {cure}", line)
            elif "".join(cells).strip() and [cell.strip().casefold() for cell in cells[:named]] != labels[:named]:
                if len(cells) < named and self.is_text and _is_stray(cells):
                    raise self.source.error(
                        "the row does not split into the header's columns; use the same delimiter, or drop it", line
                    )
                yield line, cells + [""] * (width - len(cells))
        if next(rows, None):
            raise self.source.too_many_rows()


def text_sheets(source: InputFile) -> list[Sheet]:
    """The file split at each delimiter that it holds."""
    return [
        Sheet(source, "", partial(_text_rows, source, delimiter), "," if delimiter == ";" else ".", is_text=True)
        for delimiter in _DELIMITERS
        if delimiter in source.text[: 2**20]
    ]


def _is_stray(cells: list[str]) -> bool:
    """A short row may only leave out empty cells. One cell is a footer; another delimiter, a row from elsewhere."""
    return len(cells) == 1 or any(delimiter in cell for cell in cells for delimiter in _DELIMITERS)


def _text_rows(source: InputFile, delimiter: str, header: int) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(source.text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
            return
        except csv.Error as error:
            if line > header:
                raise source.error(f"the row cannot be split into cells ({error}); check its quotes", line) from error
