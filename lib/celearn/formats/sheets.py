"""Rows of cells from delimited text or xlsx, starting at the header."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from celearn.formats.input_file import MAX_BYTES, MAX_ROWS, InputFile
from celearn.support.errors import InputError

Row = tuple[int, list[str]]
"""A line number and its cells."""

_DELIMITERS = "\t;|,"
_HEAD_ROWS = 100
_MAX_WORKBOOK_CELLS = 5 * MAX_ROWS


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as a table: a worksheet, or its text split at one delimiter."""

    source: InputFile
    name: str
    rows: Callable[[int], Iterator[Row]]
    """Its argument is the header's line. Above it stands free text, whose quotes need not pair up."""
    usual_decimal: str = "."

    def head(self) -> list[Row]:
        """The first rows that are not blank, trimmed, among which the header must be."""
        trimmed = ((line, [cell.strip() for cell in cells]) for line, cells in islice(self.rows(MAX_ROWS), _HEAD_ROWS))
        return [row for row in trimmed if any(row[1])]

    def body(self, header: Row) -> Iterator[Row]:
        """The rows under `header`, padded to its width, without blank rows and repeats of the header."""
        width, labels = len(header[1]), [cell.casefold() for cell in header[1]]
        named = max(k for k, label in enumerate(labels) if label) + 1
        for count, (line, cells) in enumerate(self.rows(header[0])):
            if count > MAX_ROWS:
                raise self.source.too_many_rows()
            if line <= header[0]:
                continue
            last = cells[-1].strip() if len(cells) == width == named else ""
            if last and last.casefold() != labels[-1]:  # The usual row needs none of the checks below.
                yield line, cells
            elif "".join(cells[named:]).strip():
                cure = "quote cells that hold the delimiter, or name the column"
                raise self.source.error(f"the row has more cells than the header names; {cure}", line)
            elif "".join(cells).strip() and [cell.strip().casefold() for cell in cells[:named]] != labels[:named]:
                if len(cells) < named and not is_workbook(self.source) and _is_stray(cells):
                    raise self.source.error(
                        "the row does not split into the header's columns; use the same delimiter, or drop it", line
                    )
                yield line, cells + [""] * (width - len(cells))


def is_workbook(source: InputFile) -> bool:
    """Whether the file is a zip, as xlsx is."""
    return source.data.startswith(b"PK\x03\x04")


def find_sheets(source: InputFile) -> list[Sheet]:
    """Every way to see the file as a table."""
    if is_workbook(source):
        return _worksheets(source)
    return [
        Sheet(source, repr(delimiter), partial(_text_rows, source, delimiter), "," if delimiter == ";" else ".")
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
            yield line, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if line > header:
                raise source.error(f"the row cannot be split into cells ({error}); check its quotes", line) from error


def _worksheets(source: InputFile) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(source.data)).infolist())
        if size <= MAX_BYTES:
            with warnings.catch_warnings(action="ignore"):
                book = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            return [Sheet(source, page.title, partial(_worksheet_rows, source, page)) for page in book.worksheets]
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise _damaged(source) from error
    raise source.error(f"it unpacks to more than the limit of {MAX_BYTES >> 20} MiB; save it as CSV")


def _worksheet_rows(source: InputFile, page: Any, _header: int) -> Iterator[Row]:
    cells = 0
    try:
        page.reset_dimensions()  # Some programs record a wrong extent, which would hide rows.
        for line, values in enumerate(page.iter_rows(values_only=True), start=1):
            if (cells := cells + len(values)) > _MAX_WORKBOOK_CELLS:
                break
            yield line, [_cell_text(value, source.decimal) for value in values]
    except Exception as error:
        raise _damaged(source) from error
    if cells > _MAX_WORKBOOK_CELLS:
        raise source.error(f"it has more than the limit of {_MAX_WORKBOOK_CELLS:,} cells; save it as CSV")


def _cell_text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value).replace(".", decimal or ".")
    return "" if value is None else str(value)


def _damaged(source: InputFile) -> InputError:
    return source.error("this is not a whole xlsx workbook; save it again as xlsx or CSV")
