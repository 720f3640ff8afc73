"""The worksheets that are not read. A workbook is refused if they may hold further bids, or side constraints."""

from celearn.formats.questions import flags
from celearn.formats.sheets.cells import cell_error
from celearn.formats.sheets.sheet import Sheet
from celearn.formats.tables.labels import side_constraint_of
from celearn.formats.tables.table import Header
from celearn.formats.text.numbers import is_number


def check_other_sheets(header: Header, others: list[Sheet], labelled: list[Sheet]) -> None:
    """Refuse the `others` whose first rows hold a table or a number. The `labelled` sheets have known labels."""
    tables = [sheet for sheet in others if sheet in labelled or _continues_table(header, sheet)]
    with_stray_numbers = [sheet for sheet in others if sheet not in tables and _has_numbers(sheet)]
    with_data = tables + with_stray_numbers
    if not with_data:
        return

    chosen = header.sheet
    source = chosen.source
    hint = f"pass {flags(sheet_name=chosen.name)} to read only that one"
    for sheet in with_data:
        _, first_row = sheet.head[0]
        if any(map(side_constraint_of, [sheet.name, *first_row])):
            source.fault(f"the sheet {sheet.name!r} could state side constraints; give those as flags, and {hint}")
            return  # The fault refuses the file in the end, once any other problems are collected.

    names = ", ".join(repr(sheet.name) for sheet in with_data)
    message = f"beside the sheet {chosen.name!r}, there are data in {names}; {hint}, or gather the bids on one sheet"
    if tables:  # Reading only one sheet would likely drop bids, so the error proposes no `sheet_name`.
        raise source.error(message)
    raise source.error(message, sheet_name=chosen.name)


def _continues_table(header: Header, sheet: Sheet) -> bool:
    """Whether a sheet repeats words from the table's body, outside the first column, as a continuation would."""
    table_words: set[str] = set()
    for line, cells in header.sheet.head:
        if line > header.line:
            table_words.update(filter(None, cells[1:]))
    return any(cell in table_words and not is_number(cell) for _, cells in sheet.head for cell in cells[1:])


def _has_numbers(sheet: Sheet) -> bool:
    return any(is_number(cell) or cell_error(cell) for _, cells in sheet.head for cell in cells)
