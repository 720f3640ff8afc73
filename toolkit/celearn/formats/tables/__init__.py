"""From a file with rows and columns to its entries: choose the sheet and its header, and read by the layout.

A guess may choose a layout. It may not drop, merge, split or rescale data unless the evidence is plain.
"""

from itertools import compress, takewhile

from celearn.formats.input_file import Entries, InputFile
from celearn.formats.sheets.delimited import text_sheets
from celearn.formats.sheets.frames import frame_sheet
from celearn.formats.sheets.sheet import Sheet
from celearn.formats.sheets.workbooks import is_workbook, worksheets
from celearn.formats.tables.choices import choice_columns, read_choices
from celearn.formats.tables.header import BARE_GRID, LIST, TERMS, Found, Header, find_header, why_no_header
from celearn.formats.tables.lists import read_list, read_ticks, tick_columns
from celearn.formats.tables.matrix import read_matrix
from celearn.formats.tables.table import table_under
from celearn.formats.text.numbers import is_number


def read_table(source: InputFile) -> Entries:
    """The entries of delimited text, a workbook or a DataFrame."""
    sheets = sheets_of(source)
    _, header, columns = _choose(source, sheets)
    for line, cells in takewhile(lambda row: row[0] < header.line, header.sheet.head):
        label = next(filter(None, cells))
        if header.role_by("row", label) in TERMS and any(map(is_number, cells)):
            raise source.error(f"the row {label!r} could state a term of sale; move it below the header", line)
        source.notes.append(f"skipped what stands above line {header.line}")
    others = [sheet for sheet in sheets if sheet is not header.sheet and sheet.name and (sheet.hidden or sheet.head)]
    if others and source.options.sheet_name is None:
        names = ", ".join(f"{sheet.name!r}{' (hidden)' if sheet.hidden else ''}" for sheet in others)
        source.notes.append(f"skipped the sheets {names} (--sheet-name picks another)")
    return read_list(header, columns) if columns else _read_grid(header)


def _read_grid(header: Header) -> Entries:
    """The entries of choices, ticks or a matrix, whichever it is."""
    source, layout = header.source, header.source.options.layout
    unlabelled = [k for k in header.with_role(None) if "+" not in header.cells[k]]
    source.check_size(bids=0, goods=len(unlabelled) - 1)  # One of them may name the buyers.
    could_be_ticks = header.with_role("value") or layout == "ticks"
    table = table_under(header, header.with_role("value"), one_row_each=not (source.holds_answers or could_be_ticks))
    label, role = header.cells[table.buyer_columns[0]], header.roles[table.buyer_columns[0]]
    if not layout and role is None and label and any(map(is_number, header.cells)):
        cures = "add a row of labels or pass --no-header, or pass --layout matrix if these numbers name goods"
        raise header.error(f"found no header, since the first row holds numbers; {cures}")
    if not layout and role in ("bundle", "kind of good"):
        cures = "give each buyer a row and each good a column, or pass --layout matrix if the rows are buyers"
        raise header.error(f"the rows seem to be goods, since they stand under {label!r}; {cures}")
    columns = [k for k in header.roles if k not in table.buyer_columns and not table.is_row_number(k)]
    if layout in (None, "choices") and (choices := choice_columns(table, columns)):
        return read_choices(table, choices)
    if layout != "matrix" and (ticks := tick_columns(table, columns)):
        return read_ticks(table, *ticks)
    return read_matrix(table, columns)


def sheets_of(source: InputFile) -> list[Sheet]:
    """Every way to see the input as a table."""
    if source.is_frame:
        return [frame_sheet(source)]
    return worksheets(source) if is_workbook(source) else text_sheets(source)


def _choose(source: InputFile, sheets: list[Sheet]) -> Found:
    """The clearest header among the delimiters, or the one table among a workbook's visible sheets."""
    if source.options.sheet_name is not None and is_workbook(source):  # Other files of answers may be CSV.
        wanted = str(source.options.sheet_name).strip().casefold()
        candidates = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted]
        if not candidates:
            names = ", ".join(repr(sheet.name) for sheet in sheets)
            raise source.error(f"no sheet is called {source.options.sheet_name!r}; choose one of {names}")
    else:
        candidates = [sheet for sheet in sheets if not sheet.hidden and sheet.head]
    if not (source.options.header or is_workbook(source)):  # The delimiter is the one that comes first.
        candidates = sorted(candidates, key=lambda sheet: len(sheet.head[0][1][0]))[:1]
    found = [header for header in map(find_header, candidates) if header]
    if not found:
        hidden = [sheet.name for sheet in sheets if sheet.hidden and sheet.head]
        if hidden and source.options.sheet_name is None:
            raise source.error(f"no visible sheet has a table; to read the hidden {hidden[0]!r}, pass --sheet-name")
        raise source.error(why_no_header(candidates, source.options), 1)
    if is_workbook(source):
        filled = [header.with_role("choice") or any(map(header.is_numeric, header.roles)) for _, header, _ in found]
        tables = list(compress(found, filled)) or found
        tables = [table for table in tables if table.rank != BARE_GRID] or tables
        if len(tables) > 1:
            names = " and ".join(repr(table.header.sheet.name) for table in tables)
            raise source.error(f"the sheets {names} each hold a table; choose one with --sheet-name")
        return tables[0]
    return min(found, key=_doubt)


def _doubt(found: Found) -> tuple[int, int]:
    """The right delimiter gives the first list, or the most cells in rows that are as wide as the header."""
    rank, header, _ = found
    width = len(header.cells)
    even_rows = [cells for _, cells in header.sheet.head if len(cells) >= width and not any(cells[width:])]
    return rank, header.line if rank == LIST else -width * len(even_rows)
