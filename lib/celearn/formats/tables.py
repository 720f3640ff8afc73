"""From a file with rows and columns to its entries: choose the sheet, and read it by its layout."""

from celearn.formats.bids import read_list
from celearn.formats.entries import Entries
from celearn.formats.headers import plain
from celearn.formats.input_file import InputFile
from celearn.formats.layouts import Layout, find_layout, no_header
from celearn.formats.matrix import read_matrix, read_ticks
from celearn.formats.numbers import is_number
from celearn.formats.sheets import Sheet, text_sheets
from celearn.formats.workbooks import is_workbook, worksheets
from celearn.support.errors import InputError

_READERS = {"bids": read_list, "matrix": read_matrix, "ticks": read_ticks}
_LISTED = 6


def read_table(source: InputFile, *, answers: bool) -> Entries:
    """The entries of delimited text, a workbook or a DataFrame."""
    sheets = sheets_of(source)
    if source.options.sheet_name is not None:
        sheets = _named(source, sheets)
    found = _layouts([sheet for sheet in sheets if not sheet.hidden or source.options.sheet_name], answers=answers)
    if not found and (found := _layouts([sheet for sheet in sheets if sheet.hidden], answers=answers)):
        rows = (cells for sheet in sheets if not sheet.hidden for _, cells in sheet.head)
        if any(sum(map(bool, cells)) > 1 for cells in rows):
            raise source.error(f"only the hidden sheet {found[0].sheet.name!r} has a clear table; pass --sheet-name")
    if not found:
        raise source.error(no_header(sheets), 1)
    if len(found) > 1 and is_workbook(source):
        names = " and ".join(repr(layout.sheet.name) for layout in found)
        raise source.error(f"the sheets {names} each hold a table; choose one with --sheet-name")
    _describe(found[0], sheets)
    return _READERS[found[0].kind](found[0], answers=answers)


def sheets_of(source: InputFile) -> list[Sheet]:
    """Every way to see the input as a table."""
    if source.is_frame:
        from celearn.formats.frames import frame_sheet

        return [frame_sheet(source)]
    return worksheets(source) if is_workbook(source) else text_sheets(source)


def _named(source: InputFile, sheets: list[Sheet]) -> list[Sheet]:
    if not is_workbook(source):
        return sheets  # Among several files of answers, only some may be workbooks.
    wanted = str(source.options.sheet_name).strip().casefold()
    if not (named := [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted]):
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise source.error(f"no sheet is called {source.options.sheet_name!r}; --sheet-name takes one of {names}")
    return named


def _layouts(sheets: list[Sheet], *, answers: bool) -> list[Layout]:
    """The clearest layouts. A refusal counts only if no other sheet, or no other delimiter, gives a clear one."""
    found, refusals = list[Layout](), []
    for sheet in sheets:
        try:
            found += filter(None, [find_layout(sheet, answers=answers)])
        except InputError as error:
            refusals.append(error)
    certain = [layout for layout in found if layout.certain]
    if refusals and not certain:
        raise refusals[0]
    return sorted(certain or found, key=lambda layout: layout.kind != "bids")


def _describe(layout: Layout, sheets: list[Sheet]) -> None:
    """Note the columns used, and all that is skipped. Numbers that are skipped are worth a warning."""
    source, (top, labels) = layout.sheet.source, layout.header

    def listing(columns: list[int]) -> str:
        names = [repr(labels[k]) if labels[k] else f"number {k + 1}" for k in columns]
        return ", ".join(names if len(names) <= _LISTED else [*names[: _LISTED - 2], "...", names[-1]])

    roles = {
        "buyer": [layout.buyer],
        "bundle": [] if layout.bundle is None else [layout.bundle],
        "value": layout.values,
    }
    roles |= {"goods": [k for k in layout.goods if labels[k]]} | {role: [k] for role, k in layout.extras.items()}
    used = ", ".join(f"{role} {listing(columns)}" for role, columns in roles.items() if columns)
    source.notes.insert(0, f"{f'sheet {layout.sheet.name!r}, ' if layout.sheet.name else ''}columns: {used}")
    taken, below = (
        {k for columns in roles.values() for k in columns},
        [row for line, row in layout.sheet.head if line > top],
    )
    filled = {k: [row[k] for row in below if k < len(row) and row[k]] for k in range(len(labels)) if k not in taken}
    numeric = [k for k, cells in filled.items() if any(map(is_number, cells)) and plain(labels[k]) != "width"]
    if words := [k for k, cells in filled.items() if k not in numeric and (cells or labels[k])]:
        source.notes.append(f"skipped the columns {listing(words)}")
    if numeric:
        units = any(plain(labels[k]) in ("quantity", "qty", "units") for k in numeric)
        hint = "write units as 2*A, with --supply" if units else "--value-column picks another value"
        source.doubt(f"skipped the columns of numbers {listing(numeric)} ({hint})")
    if above := sum(line < top for line, _ in layout.sheet.head):
        source.notes.append(f"skipped {above} lines above the header")
    if others := [s for s in sheets if s is not layout.sheet and s.name and (s.hidden or s.head)]:
        names = ", ".join(f"{sheet.name!r}{' (hidden)' * sheet.hidden}" for sheet in others)
        source.notes.append(f"skipped the sheets {names} (--sheet-name picks another)")
