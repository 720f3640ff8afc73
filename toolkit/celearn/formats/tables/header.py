"""Which sheet holds the table, and which of its rows is the header."""

from enum import IntEnum, auto
from itertools import islice
from typing import NamedTuple

from celearn.formats.input_file import InputFile
from celearn.formats.options import COLUMN_FLAGS
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import Sheet, without_empty_end
from celearn.formats.sheets.workbooks import is_workbook
from celearn.formats.tables.exports import exported, qualtrics_header
from celearn.formats.tables.headerless import made_up_header
from celearn.formats.tables.labels import role_of
from celearn.formats.tables.other_sheets import check_other_sheets
from celearn.formats.tables.roles import Role
from celearn.formats.tables.table import Header
from celearn.formats.text.names import label_key
from celearn.formats.text.numbers import is_number

_CELLS_TESTED_FOR_NUMBERS = 20


class _Clarity(IntEnum):
    """How clearly a row is the header, from least to most."""

    BARE = auto()
    """No label says which columns hold the buyers or the bids."""
    NARROW = auto()
    """It is labelled, but a row just below is wider."""
    LABELLED = auto()
    """It labels the buyers, or else the bundles and the values."""
    LIST = auto()
    """It labels all three."""
    SIGNATURE = auto()
    """It is a Qualtrics export's."""


class _Candidate(NamedTuple):
    clarity: _Clarity
    header: Header


def choose_header(source: InputFile, sheets: list[Sheet]) -> Header:
    """The clearest header among the `sheets`, which are a text's delimiters or a workbook's worksheets."""
    options = source.options
    wanted = options.sheet_name if is_workbook(source) else None  # The options are shared with any CSV files.
    searched = _sheets_to_search(source, sheets, wanted)
    candidates = list(filter(None, map(_clearest_row, searched)))
    if not candidates:
        if wanted is None:
            _ask_about_hidden_sheets(source, sheets)
        raise source.error("found no header with rows under it; separate columns by commas, semicolons or tabs", 1)

    if options.header or not options.names or is_workbook(source):
        header = max(candidates, key=_merit).header
    else:  # The row starts with a name, and the right delimiter is the one that ends the name.
        header = min((candidate.header for candidate in candidates), key=lambda header: len(header.labels[0]))

    if is_workbook(source):
        labelled = [candidate.header.sheet for candidate in candidates if candidate.clarity > _Clarity.BARE]
        check_other_sheets(header, [sheet for sheet in searched if sheet is not header.sheet], labelled)
        unread = [repr(sheet.name) for sheet in sheets if sheet is not header.sheet and sheet.head]
        if unread:
            source.notes.append(f"passed over the sheets {', '.join(unread)}")
    return header if options.header else made_up_header(header.sheet)


def _sheets_to_search(source: InputFile, sheets: list[Sheet], wanted: str | None) -> list[Sheet]:
    """The sheet with the `wanted` name, or else all that are visible and not empty."""
    if wanted is None:
        return [sheet for sheet in sheets if not sheet.hidden and sheet.head]
    named = [sheet for sheet in sheets if label_key(sheet.name) == label_key(str(wanted))]
    if not named:
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise source.error(f"no sheet is called {wanted!r}; choose one of {names}")
    return named


def _ask_about_hidden_sheets(source: InputFile, sheets: list[Sheet]) -> None:
    for sheet in sheets:
        if sheet.hidden and sheet.head:
            hint = f"pass {flags(sheet_name=sheet.name)} to read the hidden one"
            raise source.error(f"no visible sheet has a table; {hint}", sheet_name=sheet.name)


def _merit(candidate: _Candidate) -> tuple[int, int, int]:
    """The right delimiter gives the clearest header, then the most rows as wide as the header, then the widest one."""
    width = len(candidate.header.labels)
    even_rows = [cells for _, cells in candidate.header.sheet.head if len(cells) >= width and not any(cells[width:])]
    return candidate.clarity, len(even_rows), width


def _clearest_row(sheet: Sheet) -> _Candidate | None:
    """The first of the rows that are most clearly a header."""
    if not sheet.source.options.header:
        return _first_row(sheet)
    if header := qualtrics_header(sheet):
        return _Candidate(_Clarity.SIGNATURE, header)

    rows = [(line, without_empty_end(cells)) for line, cells in sheet.head]
    rows = [(line, cells) for line, cells in rows if len(cells) > 1 and not _is_caption(cells)]
    best = None
    for position, (line, cells) in enumerate(rows):
        next_two = rows[position + 1 : position + 3]
        is_wide = all(len(cells) >= len(below) for _, below in next_two)
        clarity = _clarity(sheet.source, cells, is_wide=is_wide)
        last_line, _ = sheet.head[-1]
        if clarity is _Clarity.BARE and (not is_wide or line == last_line):  # A title, or nothing is under it.
            continue
        if best is None or clarity > best.clarity:
            best = _Candidate(clarity, exported(sheet, line, cells))
    return best


def _first_row(sheet: Sheet) -> _Candidate | None:
    """In a table without a header, the first row stands in for one while the sheet is chosen."""
    if not sheet.head:
        return None
    line, cells = sheet.head[0]
    cells = without_empty_end(cells)
    least_width = 2 if sheet.source.options.names else 1
    return _Candidate(_Clarity.BARE, Header(sheet, line, cells)) if len(cells) >= least_width else None


def _is_caption(cells: list[str]) -> bool:
    """Whether a row is one such as "Name:, Spring auction" above the table."""
    first_filled = list(islice(filter(None, cells), 3))
    return len(first_filled) == 2 and first_filled[0].endswith(":")


def _clarity(source: InputFile, cells: list[str], *, is_wide: bool) -> _Clarity:
    # A header has few numbers. Testing that first saves parsing a hundred wide rows as labels.
    last_cells = [cell for cell in cells[-_CELLS_TESTED_FOR_NUMBERS:] if cell]
    if sum(map(is_number, last_cells)) >= len(last_cells) / 2:
        return _Clarity.BARE

    stated_roles = {}
    for role in COLUMN_FLAGS:
        if label := source.options.column_for(role):
            stated_roles[label_key(label)] = Role(role)
    roles = {stated_roles.get(label_key(cell)) or role_of(cell) for cell in cells}
    labels_buyers = Role.BUYER in roles or Role.BUYER_ID in roles
    labels_bids = Role.BUNDLE in roles and Role.VALUE in roles
    if labels_buyers and labels_bids:
        return _Clarity.LIST
    if labels_buyers or labels_bids:
        return _Clarity.LABELLED if is_wide else _Clarity.NARROW
    return _Clarity.BARE
