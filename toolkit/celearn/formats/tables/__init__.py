"""From a file with rows and columns to its entries: choose the sheet and its header, and read by the layout.

A guess may choose a layout. It may not drop, merge, split or rescale data unless the evidence is plain.
"""

from celearn.formats.input_file import Entries, InputFile
from celearn.formats.sheets.delimited import text_sheets
from celearn.formats.sheets.frames import frame_sheet
from celearn.formats.sheets.sheet import Sheet, fault
from celearn.formats.sheets.workbooks import is_workbook, worksheets
from celearn.formats.tables.grids import read_grid
from celearn.formats.tables.header import BARE_GRID, LIST, Found, Header, find_header, why_no_header
from celearn.formats.tables.lists import read_list
from celearn.formats.text.numbers import is_number


def read_table(source: InputFile, *, answers: bool) -> Entries:
    """The entries of delimited text, a workbook or a DataFrame."""
    sheets = sheets_of(source)
    _, header, columns = _choose(source, sheets, answers=answers)
    above = sum(line < header.line for line, _ in header.sheet.head)
    if above:
        source.notes.append(f"skipped {above} lines above the header")
    others = [sheet for sheet in sheets if sheet is not header.sheet and sheet.name and (sheet.hidden or sheet.head)]
    if others and source.options.sheet_name is None:
        names = ", ".join(f"{sheet.name!r}{' (hidden)' if sheet.hidden else ''}" for sheet in others)
        source.notes.append(f"skipped the sheets {names} (--sheet-name picks another)")
    if columns is None:
        return read_grid(header, answers=answers)
    return read_list(header, columns, answers=answers)


def sheets_of(source: InputFile) -> list[Sheet]:
    """Every way to see the input as a table."""
    if source.is_frame:
        return [frame_sheet(source)]
    return worksheets(source) if is_workbook(source) else text_sheets(source)


def _choose(source: InputFile, sheets: list[Sheet], *, answers: bool) -> Found:
    """The clearest header among the delimiters, or the one table among a workbook's visible sheets."""
    if source.options.sheet_name is not None and is_workbook(source):  # Other files of answers may be CSV.
        candidates = _named(source, sheets)
    else:
        candidates = [sheet for sheet in sheets if not sheet.hidden]
    found = [header for header in (find_header(sheet, answers=answers) for sheet in candidates) if header]
    if not found:
        hidden = [sheet for sheet in sheets if sheet.hidden and sheet not in candidates and sheet.head]
        if hidden and source.options.sheet_name is None:
            raise source.error(
                f"no visible sheet has a table; to read the hidden {hidden[0].name!r}, pass --sheet-name"
            )
        raise source.error(why_no_header(candidates), 1)
    if is_workbook(source):
        tables = [table for table in found if _has_numbers(table.header)] or found
        tables = [table for table in tables if table.rank != BARE_GRID] or tables
        if len(tables) > 1:
            names = " and ".join(repr(table.header.sheet.name) for table in tables)
            raise source.error(f"the sheets {names} each hold a table; choose one with --sheet-name")
        return tables[0]
    return min(
        found, key=lambda table: (table.rank, table.header.line if table.rank == LIST else -_evenness(table.header))
    )


def _named(source: InputFile, sheets: list[Sheet]) -> list[Sheet]:
    wanted = str(source.options.sheet_name).strip().casefold()
    named = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted]
    if not named:
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise source.error(f"no sheet is called {source.options.sheet_name!r}; choose one of {names}")
    return named


def _has_numbers(header: Header) -> bool:
    return any(
        is_number(cell) or fault(cell) for line, cells in header.sheet.head if line > header.line for cell in cells
    )


def _evenness(header: Header) -> int:
    """The right delimiter gives the most cells in rows that are as wide as the header."""
    width = len(header.cells)
    return sum(width for _, cells in header.sheet.head if len(cells) >= width and not any(cells[width:]))
