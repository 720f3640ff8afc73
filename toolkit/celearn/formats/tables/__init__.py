"""From a file with rows and columns to its entries: the bids or samples that it lists.

One rule governs the reading: whatever could change the result is used, or named by the user, or refused. A reader
refuses in one of two ways. It raises `table.error(...)`, which is a question if it comes with the keywords that likely
answer it. Or it records `source.fault(...)` and reads on, and the file is refused in the end.

The steps, and their modules:

1. Find the header: `header`, with `exports`, `headerless` and `other_sheets`.
2. Give each column a role (`columns`), find the buyers' column (`buyers`), and give each row a role (`rows`).
3. Tell the layout, and read by it: `lists`, `choices`, `ticks`, or else `matrix`.
4. As the layout needs, set aside `summaries` and `repeats`. Account for the `unused` columns.
"""

from dataclasses import replace

from celearn.formats.entries import Entries
from celearn.formats.input_file import InputFile
from celearn.formats.sheets.delimited import text_sheets
from celearn.formats.sheets.frames import frame_sheet
from celearn.formats.sheets.sheet import Sheet
from celearn.formats.sheets.workbooks import is_workbook, worksheets
from celearn.formats.tables.choice_columns import choice_columns
from celearn.formats.tables.choices import read_choices
from celearn.formats.tables.columns import column_roles
from celearn.formats.tables.header import choose_header
from celearn.formats.tables.labels import role_of
from celearn.formats.tables.list_columns import list_columns
from celearn.formats.tables.lists import read_list
from celearn.formats.tables.matrix import read_matrix
from celearn.formats.tables.repeats import check_identities
from celearn.formats.tables.roles import Role
from celearn.formats.tables.rows import with_buyers
from celearn.formats.tables.table import Table
from celearn.formats.tables.ticks import read_ticks, tick_columns
from celearn.formats.text.numbers import is_number
from noisy_markets.markets import MAX_GOODS

_LABELS_TESTED_FOR_NUMBERS = 100


def read_table(source: InputFile) -> Entries:
    """The entries of delimited text, a workbook or a DataFrame."""
    header = choose_header(source, sheets_of(source))
    _check_number_of_goods(source, header.labels)
    lines, cells = header.sheet.body(header.line, header.labels)
    table = Table(header, lines, cells)
    table = replace(table, roles=column_roles(table))
    table = with_buyers(table)
    _check_header_is_no_data(table)
    check_identities(table)
    return _read_by_layout(table)


def sheets_of(source: InputFile) -> list[Sheet]:
    """Every way to see the input as a table."""
    if source.is_frame:
        return [frame_sheet(source)]
    if is_workbook(source):
        return worksheets(source)
    return text_sheets(source)


def _read_by_layout(table: Table) -> Entries:
    """Read by the layout that the user states, or else by the first whose columns the table has."""
    layout = table.options.layout
    if layout in (None, "bids") and (columns := list_columns(table)):
        return read_list(table, columns)
    if layout == "bids" or table.options.bundle_column is not None:
        missing = Role.VALUE if table.with_role(Role.BUNDLE) else Role.BUNDLE
        raise table.error(f"no column is labelled {missing}; name it with --{missing}-column, or pass --no-header")
    if layout in (None, "choices") and (choices := choice_columns(table)):
        return read_choices(table, choices)
    if layout in (None, "ticks") and (ticks := tick_columns(table)):
        return read_ticks(table, ticks)
    return read_matrix(table)


def _check_number_of_goods(source: InputFile, labels: list[str]) -> None:
    """Refuse a matrix that is too wide before its rows are read. The first column may name the buyers."""
    user_chooses_columns = source.options.patterns or source.options.given
    if len(labels) > MAX_GOODS and not user_chooses_columns:
        goods = [label for label in labels[1:] if "+" not in label and not role_of(label)]
        source.check_size(bids=0, goods=len(goods))


def _check_header_is_no_data(table: Table) -> None:
    """Refuse a header with numbers, unless something shows that the numbers name goods."""
    if not table.options.header or table.source.is_frame:
        return
    has_numbers = any(map(is_number, table.header.labels[-_LABELS_TESTED_FOR_NUMBERS:]))
    if has_numbers and not _numbers_name_goods(table):
        hint = "pass --no-header if it is data, or --buyer-column or --goods if these numbers name goods"
        raise table.error(f"found no header, since the first row holds numbers; {hint}", header=False)


def _numbers_name_goods(table: Table) -> bool:
    labels = table.header.labels
    if table.with_role(Role.GOOD) or table.options.buyer_column is not None:
        return True
    if table.options.names:  # A row of data would have a buyer's name there, and not a blank or a known label.
        return any(
            not labels[column] or role_of(labels[column]) or column in table.header.roles
            for column in table.buyer_columns
        )
    counted_from_zero = [str(column) for column in range(len(labels))]
    counted_from_one = [str(column + 1) for column in range(len(labels))]
    return labels in (counted_from_zero, counted_from_one) or not all(map(is_number, labels))
