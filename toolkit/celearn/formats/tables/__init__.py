"""From a file with rows and columns to its entries: find the header, the buyers and the layout, and read by that.

Whatever could change the result is used, or named by the user, or refused.
"""

from dataclasses import replace

from celearn.formats.entries import Entries
from celearn.formats.input_file import InputFile
from celearn.formats.sheets.delimited import text_sheets
from celearn.formats.sheets.frames import frame_sheet
from celearn.formats.sheets.sheet import Sheet
from celearn.formats.sheets.workbooks import is_workbook, worksheets
from celearn.formats.tables.buyers import with_buyers
from celearn.formats.tables.choices import choice_columns, read_choices
from celearn.formats.tables.header import choose_header
from celearn.formats.tables.labels import role_of
from celearn.formats.tables.lists import list_columns, read_list
from celearn.formats.tables.matrix import read_matrix
from celearn.formats.tables.repeats import check_identities
from celearn.formats.tables.roles import column_roles
from celearn.formats.tables.table import Table
from celearn.formats.tables.ticks import read_ticks, tick_columns
from celearn.formats.text.numbers import is_number
from noisy_markets.markets import MAX_GOODS


def read_table(source: InputFile) -> Entries:
    """The entries of delimited text, a workbook or a DataFrame."""
    header = choose_header(source, sheets_of(source))
    _check_number_of_goods(source, header.labels)
    table = Table(header, *header.sheet.body(header.line, header.labels))
    table = replace(table, roles=column_roles(table))
    table = with_buyers(table)
    _check_header_is_no_data(table)
    check_identities(table)
    layout = source.options.layout
    if layout in (None, "bids") and (columns := list_columns(table)):
        return read_list(table, columns)
    if layout == "bids" or source.options.bundle_column is not None:
        missing = "value" if table.with_role("bundle") else "bundle"
        raise table.error(f"no column is labelled {missing}; name it with --{missing}-column, or pass --no-header")
    if layout in (None, "choices") and (choices := choice_columns(table)):
        return read_choices(table, choices)
    if layout in (None, "ticks") and (ticks := tick_columns(table)):
        return read_ticks(table, *ticks)
    return read_matrix(table)


def sheets_of(source: InputFile) -> list[Sheet]:
    """Every way to see the input as a table."""
    if source.is_frame:
        return [frame_sheet(source)]
    return worksheets(source) if is_workbook(source) else text_sheets(source)


def _check_number_of_goods(source: InputFile, labels: list[str]) -> None:
    """Refuse a matrix that is too wide before its rows are read. The first column may name the buyers."""
    if len(labels) > MAX_GOODS and not (source.options.patterns or source.options.given):
        source.check_size(bids=0, goods=sum(1 for label in labels[1:] if "+" not in label and not role_of(label)))


def _check_header_is_no_data(table: Table) -> None:
    """Numbers may name goods, but only after a label or a blank that heads the buyers."""
    options = table.options
    labels = table.header.labels
    if not options.header or table.source.is_frame or not any(map(is_number, labels[-100:])):
        return
    if options.names:
        heads_buyers = any(not labels[k] or role_of(labels[k]) or k in table.header.roles for k in table.buyer_columns)
        is_header = heads_buyers or options.buyer_column is not None
    else:
        numbers_columns = any(labels == [str(k + first) for k in range(len(labels))] for first in (0, 1))
        is_header = numbers_columns or not all(map(is_number, labels))
    if is_header or table.with_role("good"):
        return
    cures = "pass --no-header if it is data, or --buyer-column or --goods if these numbers name goods"
    raise table.error(f"found no header, since the first row holds numbers; {cures}", header=False)
