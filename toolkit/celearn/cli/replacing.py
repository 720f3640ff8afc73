"""Which files an output may replace: an empty one, or a table as that same output writes it.

Anything else may hold somebody's work. Each output has a function that recognises its own table, as this or any earlier
release wrote it. The roster's is in `assignment`.
"""

import warnings
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from celearn.equilibrium.outcome import COLUMNS
from celearn.formats.input_file import InputFile
from celearn.formats.sheets.sheet import Sheet
from celearn.formats.sheets.workbooks import is_workbook
from celearn.formats.tables import sheets_of
from celearn.formats.text.numbers import is_number
from celearn.formats.writing import write_market
from noisy_markets.errors import InputError
from noisy_markets.markets import Market, numbered

Rows = list[list[str]]
IsOwnTable = Callable[[list[str], Rows], bool]
"""Whether a header, and the rows under it, are an output's own. No row is blank, and each is as wide as the header."""

_ADDED_PARTS = ("comment", "drawing")
"""A workbook keeps its cells' notes, its charts and its pictures in members with these names."""
_COLUMNS_TO_FILL_IN = (["value"], ["low", "high"], ["value", "low", "high"])
_LONGEST_TYPED_VALUE = 8
"""In characters. A value this short, other than 0, is taken for one that a person typed."""
_USUAL_RANDOM_VALUE = 12
"""In characters. A random value is nearly always written at least this long."""


def may_replace(path: Path, is_own_table: IsOwnTable) -> bool:
    """Whether nothing that a person wrote is lost when `path` is written."""
    if not path.is_file() or path.stat().st_size == 0:
        return True
    try:
        table = _only_table(path)
    except InputError:
        return False
    if not table:
        return True
    header, *rows = table
    if any(len(cells) > len(header) for cells in rows):
        return False
    padded_rows = [cells + [""] * (len(header) - len(cells)) for cells in rows]
    return is_own_table(header, padded_rows)


def _only_table(path: Path) -> Rows:
    """The filled rows, less their last blank cells. A workbook with other sheets or added parts is an `InputError`."""
    source = InputFile(path)
    if not source.data.strip():
        return []
    with warnings.catch_warnings(action="ignore"):
        sheets = sheets_of(source)
        if is_workbook(source) and (len(sheets) != 1 or _has_added_parts(path)):
            raise source.error("it holds more than one table")
        if not sheets:  # A single column has no delimiter.
            return [[line] for line in source.text.splitlines() if line.strip()]
        widest = max(sheets, key=_header_width)  # A text file gives one reading for each possible delimiter.
        rows = (_trimmed(cells) for _line, cells in widest.rows(0))
        return [cells for cells in rows if cells]


def _has_added_parts(workbook: Path) -> bool:
    with zipfile.ZipFile(workbook) as package:
        members = " ".join(package.namelist()).casefold()
    return any(part in members for part in _ADDED_PARTS)


def _header_width(sheet: Sheet) -> int:
    if not sheet.head:
        return 0
    _line, cells = sheet.head[0]
    return len(cells)


def _trimmed(cells: list[str]) -> list[str]:
    trimmed = [cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def is_result(header: list[str], rows: Rows) -> bool:
    """What -o writes. A buyer without a bundle has the value 0, unlike a row of totals."""
    if tuple(header) != COLUMNS:
        return False
    for _buyer, bundle, value, payment, utility in rows:
        if not (is_number(value) and is_number(payment) and is_number(utility)):
            return False
        if not bundle and not _is_zero(value):
            return False
    return True


def is_query_list(header: list[str], rows: Rows) -> bool:
    """What --next writes."""
    return _distinctive_labels(header) == ["count"] and _are_queries(header, rows)


def is_blank_sheet(header: list[str], rows: Rows) -> bool:
    """What --sheet writes, before anyone has filled it in."""
    return _distinctive_labels(header) in _COLUMNS_TO_FILL_IN and _are_queries(header, rows)


def _distinctive_labels(header: list[str]) -> list[str]:
    """The labels after buyer and bundle, less the two that either file of queries may have."""
    return [label for label in header[2:] if label not in ("width", "check")]


def _are_queries(header: list[str], rows: Rows) -> bool:
    if header[:2] != ["buyer", "bundle"]:
        return False
    return all(_is_untouched(label, cell) for cells in rows for label, cell in zip(header, cells, strict=True))


def _is_untouched(label: str, cell: str) -> bool:
    """Whether a cell in a file of queries holds only what `query_files` writes in that column."""
    if label in ("buyer", "bundle"):
        return bool(cell)
    if label == "count":
        return cell.isdecimal()
    if label == "width":
        return not cell or is_number(cell)
    if label == "check":
        return cell in ("", "x")
    return not cell


def is_listing(new_header: list[str], new_rows: list[list[object]], header: list[str], rows: Rows) -> bool:
    """What `celearn show` writes: under the same header, each row has its numbers and blanks where a new row does."""
    if header != new_header:
        return False
    new_patterns = {_cell_kinds(cells) for cells in new_rows}
    return all(_cell_kinds(cells) in new_patterns for cells in rows)


def _cell_kinds(cells: Sequence[object]) -> tuple[str, ...]:
    return tuple(_cell_kind(str(cell).strip()) for cell in cells)


def _cell_kind(text: str) -> str:
    if not text:
        return "blank"
    return "number" if is_number(text) else "text"


def is_copy_or_random(market: Market, name: str, header: list[str], rows: Rows) -> bool:
    """Bids that look like a generator's, or the very ones that `market` gives in the file `name`."""
    if header[:2] != ["buyer", "bundle"]:
        return False
    if _are_random_bids(header, rows):
        return True
    with TemporaryDirectory() as scratch:
        copy = Path(scratch, Path(name).name)  # The name decides between CSV and xlsx.
        write_market(market, copy)
        return _only_table(copy) == [header, *map(_trimmed, rows)]


def _are_random_bids(header: list[str], rows: Rows) -> bool:
    """Buyers count from 0, each pair comes once, and the values are 0 or have more digits than anyone types."""
    if header != ["buyer", "bundle", "value"]:
        return False
    # A row "supply" without a value states the units of the goods, and is no bid.
    bids = [(buyer, bundle, value) for buyer, bundle, value in rows if buyer != "supply" or value]
    if not all(buyer.isdecimal() and is_number(value) for buyer, _, value in bids):
        return False
    buyers = {buyer for buyer, _, _ in bids}
    if buyers != set(numbered(len(buyers))):
        return False
    distinct_pairs = {(buyer, bundle) for buyer, bundle, _ in bids}
    if len(distinct_pairs) < len(bids):
        return False
    lengths = [len(value) for _, _, value in bids if not _is_zero(value)]
    return bool(lengths) and min(lengths) > _LONGEST_TYPED_VALUE and median(lengths) >= _USUAL_RANDOM_VALUE


def _is_zero(cell: str) -> bool:
    return not cell.strip("-0.,")
