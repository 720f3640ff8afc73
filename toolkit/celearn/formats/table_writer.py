"""Write a table as CSV or xlsx, so that its cells read back the same and no text runs as a spreadsheet formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from celearn.formats.sheets.sheet import OWN_SHEET
from celearn.formats.text.names import escape
from noisy_markets.archive import PathLike, atomic
from noisy_markets.errors import require

Row = Sequence[object]

# The limits of the xlsx format.
_MAX_CHARACTERS = 32_767
_MAX_ROWS = 2**20
_ILLEGAL_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Row]) -> None:
    """Write xlsx if the name ends so, and otherwise CSV. A string stays text. On an error, any old file stays."""
    with atomic(path) as draft:
        if Path(path).suffix.lower() == ".xlsx":
            draft.write_bytes(_workbook(header, rows, path))
        else:
            _write_csv(draft, header, rows)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Row]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def _workbook(header: Sequence[str], rows: Iterable[Row], path: PathLike) -> bytes:
    """The bytes of an xlsx file with one sheet. The `path` is only for messages."""
    from openpyxl import Workbook  # Late, since it is slow to import and most users write CSV.

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = OWN_SHEET
    sheet.freeze_panes = "A2"
    sheet.column_dimensions["A"].width = 20
    sheet.column_dimensions["B"].width = 40
    for line, row in enumerate(chain([header], rows), start=1):
        require(line <= _MAX_ROWS, f"{path}: there are more rows than a workbook holds; write CSV instead")
        for column, content in enumerate(row, start=1):
            _fill_cell(sheet.cell(line, column), content, path)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _fill_cell(cell: Any, content: object, path: PathLike) -> None:
    """A workbook holds truth values, finite numbers and text. None and NaN are blank, and anything else is text."""
    if isinstance(content, np.bool_ | np.number):
        content = content.item()
    if content is None or (isinstance(content, float) and math.isnan(content)):
        return
    if isinstance(content, bool):
        cell.value = content
    elif isinstance(content, int | float) and math.isfinite(content):
        cell.value = repr(content)  # openpyxl itself would keep only 16 digits.
        cell.data_type = "n"
    else:
        _fill_with_text(cell, str(content), path)


def _fill_with_text(cell: Any, text: str, path: PathLike) -> None:
    if text.startswith("'"):  # The reader may take this apostrophe for an escape, and remove it.
        text = escape(text)
    text = _ILLEGAL_IN_XML.sub(_backslash_escape, text)
    is_short = len(text) <= _MAX_CHARACTERS
    require(is_short, f"{path}: a workbook's cell holds {_MAX_CHARACTERS:,} characters; write CSV instead")
    if text:
        cell.value = text
        cell.data_type = "s"  # Otherwise a leading = makes a formula.
        cell.number_format = "@"  # The format Text.


def _backslash_escape(character: re.Match[str]) -> str:
    return character.group().encode("unicode_escape").decode("ascii")
