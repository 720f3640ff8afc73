"""Which files an output may replace: an empty one, or a table as that same output writes it.

Anything else may hold somebody's work. Each output has a test for its own table, which is given the filled rows.
"""

import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from celearn.cli.display import ROSTER_COLUMNS
from celearn.equilibrium.outcome import COLUMNS
from celearn.formats.input_file import InputFile
from celearn.formats.sheets.workbooks import is_workbook
from celearn.formats.tables import sheets_of
from celearn.formats.text.numbers import is_number
from celearn.formats.writing import write_market
from noisy_markets.errors import InputError
from noisy_markets.markets import Market

Rows = list[list[str]]
IsOwn = Callable[[list[str], Rows], bool]
"""Whether a header, and the rows under it, are an output's own. Every row is as wide as the header."""

_ADDED_PARTS = ("comment", "drawing")
"""A workbook keeps its cells' notes, its charts and its pictures in members with these names."""
_ORDINAL = re.compile(r"\d+(?:st|nd|rd|th)")
_ROSTER_COUNT = re.compile(rf"{_ORDINAL.pattern} choices|Left out")
_BLANK_COLUMNS = (["value"], ["low", "high"], ["value", "low", "high"])
_TYPED_LENGTH = 8
_DRAWN_LENGTH = 12
"""A random value is nearly always this long when it is written, and never as short as a typed one."""


def may_replace(path: Path, is_own: IsOwn) -> bool:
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
    return is_own(header, [cells + [""] * (len(header) - len(cells)) for cells in rows])


def _only_table(path: Path) -> Rows:
    """The filled rows, each without the blank cells at its end. A file that holds more is an `InputError`."""
    source = InputFile(path)
    if not source.data.strip():
        return []
    with warnings.catch_warnings(action="ignore"):
        sheets = sheets_of(source)
        if is_workbook(source):
            with zipfile.ZipFile(path) as package:
                members = " ".join(package.namelist()).casefold()
            if len(sheets) != 1 or any(part in members for part in _ADDED_PARTS):
                raise source.error("it holds more than one table")
        if not sheets:  # A single column has no delimiter.
            return [[line] for line in source.text.splitlines() if line.strip()]
        widest = max(sheets, key=lambda sheet: len(sheet.head[0][1]) if sheet.head else 0)
        rows = (_trimmed(cells) for _, cells in widest.rows(0))
        return [cells for cells in rows if cells]


def _trimmed(cells: list[str]) -> list[str]:
    trimmed = [cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def is_result(header: list[str], rows: Rows) -> bool:
    """What -o writes. A buyer without a bundle has the value 0, unlike a row of totals."""
    if tuple(header) != COLUMNS:
        return False
    has_figures = all(is_number(cell) for cells in rows for cell in cells[2:])
    return has_figures and all(bundle or _is_zero(value) for _, bundle, value, _, _ in rows)


def is_roster(header: list[str], rows: Rows) -> bool:
    """What --roster writes. Its last row counts those left out."""
    if tuple(header) != ROSTER_COLUMNS:
        return False
    for name, gets, choice in rows:
        is_placed = _ORDINAL.fullmatch(choice)
        is_left_out = gets == "nothing" and not choice
        is_count = _ROSTER_COUNT.fullmatch(name) and gets.isdecimal() and not choice
        if not (is_placed or is_left_out or is_count):
            return False
    return not rows or rows[-1][0] == "Left out"


def is_query_list(header: list[str], rows: Rows) -> bool:
    """What --next writes."""
    return _asked_columns(header) == ["count"] and _are_queries(header, rows)


def is_blank_sheet(header: list[str], rows: Rows) -> bool:
    """What --sheet writes, before anyone has answered."""
    return _asked_columns(header) in _BLANK_COLUMNS and _are_queries(header, rows)


def _asked_columns(header: list[str]) -> list[str]:
    return [label for label in header[2:] if label not in ("width", "check")]


def _are_queries(header: list[str], rows: Rows) -> bool:
    if header[:2] != ["buyer", "bundle"]:
        return False
    return all(_is_unanswered(label, cell) for cells in rows for label, cell in zip(header, cells, strict=True))


def _is_unanswered(label: str, cell: str) -> bool:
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
    return header == new_header and set(map(_kinds_of_cells, rows)) <= set(map(_kinds_of_cells, new_rows))


def _kinds_of_cells(cells: Sequence[object]) -> tuple[tuple[bool, bool], ...]:
    texts = (str(cell).strip() for cell in cells)
    return tuple((bool(text), is_number(text)) for text in texts)


def is_copy_or_random(market: Market, name: str, header: list[str], rows: Rows) -> bool:
    """Bids that can be made again: a generator's, or the very ones that `market` gives in the file `name`."""
    if header[:2] != ["buyer", "bundle"]:
        return False
    if _are_random_bids(header, rows):
        return True
    with TemporaryDirectory() as scratch:
        write_market(market, copy := Path(scratch, Path(name).name))
        return _only_table(copy) == [header, *map(_trimmed, rows)]


def _are_random_bids(header: list[str], rows: Rows) -> bool:
    """The buyers are numbered, each pair comes once, and the values are 0 or have more digits than anyone types."""
    if header != ["buyer", "bundle", "value"]:
        return False
    bids = [cells for cells in rows if cells[0] != "supply" or cells[2]]
    if not all(buyer.isdecimal() and is_number(value) for buyer, _, value in bids):
        return False
    lengths = [len(value) for _, _, value in bids if not _is_zero(value)]
    are_drawn = bool(lengths) and min(lengths) > _TYPED_LENGTH and median(lengths) >= _DRAWN_LENGTH
    return are_drawn and len({(buyer, bundle) for buyer, bundle, _ in bids}) == len(bids)


def _is_zero(cell: str) -> bool:
    return not cell.strip("-0.,")
