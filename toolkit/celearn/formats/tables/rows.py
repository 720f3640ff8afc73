"""The label and the role of each row: a buyer's, a side constraint, a summary, or one to leave out."""

from dataclasses import replace

import numpy as np

from celearn.formats.categorical import Categorical
from celearn.formats.input_file import InputFile
from celearn.formats.tables.buyers import with_buyer_columns
from celearn.formats.tables.hints import role_hint
from celearn.formats.tables.labels import is_caption, side_constraint_of, statistic_of
from celearn.formats.tables.roles import ROW_ROLES, Axis, Role
from celearn.formats.tables.side_constraints import ask_about_side_constraint
from celearn.formats.tables.table import Table
from celearn.formats.text.names import Verbatim
from noisy_markets.arrays import Bools, first_true

_FILLED_IN_BY_FORM = (Role.ADDED_BY_EXPORT, Role.TIME, Role.INDEX, Role.ID, Role.RESPONSE_TYPE)
_MOST_FOOTER_ROWS = 3


def with_buyers(table: Table) -> Table:
    """The table with each row's buyer and role, and without the rows that the user skips or that are blank."""
    if table.options.names:
        table = with_buyer_columns(table)
        buyers = _row_labels(table)
    else:
        buyers = Categorical.of([str(row + 1) for row in range(len(table.lines))])
    row_roles = buyers.map(lambda name: role_by_label(table.source, Axis.ROW, name))
    table = replace(table, buyers=buyers, row_roles=row_roles)

    is_left_out = table.rows_with_role(Role.SKIP)
    if is_left_out.any():
        table.source.notes.append(f"skipped {np.count_nonzero(is_left_out):,} rows, as asked")
    is_left_out |= _refuse_unclear_rows(table)
    is_left_out |= _blank_responses(table)
    table = table.take(~is_left_out)
    _check_footer(table)
    return table


def role_by_label(source: InputFile, axis: Axis, label: str) -> Role:
    """The role of a row, or of a column among a matrix's goods, as the user states it or its label suggests."""
    stated = source.role(axis, label)
    if stated is not None:
        return Role(stated)
    is_named_as_good = axis is Axis.COLUMN and source.options.names_good(label)
    if source.options.as_written or is_named_as_good:
        return axis.ordinary_role
    if statistic_of(label):
        return Role.SUMMARY
    return side_constraint_of(label) or axis.ordinary_role


def _row_labels(table: Table) -> Categorical:
    """The buyers' names. Where a name is blank, a label such as "Total" is moved in from the first filled cell."""
    buyer_column = table.buyer_columns[0]
    names = table.names(buyer_column)
    if "" not in names.distinct:
        return names
    for row in np.flatnonzero(names.where(lambda name: not name)):
        cells = table.cells[row]
        first_filled = next((column for column, cell in enumerate(cells) if cell.strip()), buyer_column)
        if role_by_label(table.source, Axis.ROW, cells[first_filled].strip()) != Role.BUYER:
            cells[buyer_column], cells[first_filled] = cells[first_filled], cells[buyer_column]
    return table.names(buyer_column)


def _refuse_unclear_rows(table: Table) -> Bools:
    """Refuse the rows with a role that no row can have, as "Budget" has. Unless that raises, it returns those rows."""
    is_refused = np.zeros(len(table.lines), dtype=bool)
    for code, role in enumerate(table.row_roles.distinct):
        if role not in (Role.SKIP, Role.SUMMARY, *ROW_ROLES):
            has_role = table.row_roles.codes == code
            row = first_true(has_role)
            ask_about_side_constraint(table, Axis.ROW, table.buyers.cell(row), table.lines[row], ROW_ROLES)
            is_refused |= has_role
    return is_refused


def _blank_responses(table: Table) -> Bools:
    """The rows of people who opened a form and left it."""
    typed_columns = [column for column, role in table.roles.items() if role not in _FILLED_IN_BY_FORM]
    is_blank = np.zeros(len(table.lines), dtype=bool)
    for row in np.flatnonzero(table.buyers.where(lambda name: not name)).tolist():
        is_blank[row] = not "".join(table.cells[row, typed_columns]).strip()
    return is_blank


def _check_footer(table: Table) -> None:
    """Ask about a row such as "Teacher:, Ms Rao" at the end of the table. The first row is never a footer."""
    row_count = len(table.lines)
    for row in range(max(row_count - _MOST_FOOTER_ROWS, 1), row_count):
        name = table.buyers.cell(row)
        if table.options.as_written or isinstance(name, Verbatim) or table.source.role(Axis.ROW, name):
            continue
        if is_caption(name) and table.row_roles.cell(row) == Role.BUYER:
            hint = role_hint(Axis.ROW, name, Role.SKIP, Role.BUYER)
            raise table.error(f"the row {name!r} could be a footer; {hint}", row, skip_rows=[name])
