"""Reading ticks: a row for each bid, whose bundle is ticked in a column for each good."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.formats.categorical import Categorical, replaced_rows
from celearn.formats.entries import Entries
from celearn.formats.options import cell_key
from celearn.formats.sheets.cells import cell_error
from celearn.formats.sheets.sheet import Cells
from celearn.formats.tables.columns import sole_column
from celearn.formats.tables.goods import good_names
from celearn.formats.tables.labels import side_constraint_of
from celearn.formats.tables.repeats import check_order
from celearn.formats.tables.roles import ROW_ROLES, Axis, Role
from celearn.formats.tables.side_constraints import ask_about_side_constraint, supplies_and_reserves
from celearn.formats.tables.summaries import labelled_summaries
from celearn.formats.tables.table import Table
from celearn.formats.tables.unused import account_for_columns
from celearn.formats.tables.values import read_numbers, with_no_bids_marked
from celearn.formats.text.numbers import TICKED, UNTICKED, is_number
from noisy_markets.arrays import Bools, Ints, first_true

TICK_MARKS = TICKED | UNTICKED
"""What a cell may hold to put its good in the bundle, or to leave it out."""

_CROSSES = frozenset({"x", "×", "✓", "✔", "☑"})
"""The marks that can only be ticks, unlike 1 and "yes"."""
_COULD_HOLD_TICKS = (Role.UNKNOWN, Role.GOOD, Role.KIND_OF_GOOD, Role.BUNDLE, Role.KIND_OF_VALUE)
_UNIT_COUNT = re.compile(r"\d{1,9}")


class TickColumns(NamedTuple):
    """The column of the values, and the columns in which goods are ticked."""

    value: int
    goods: list[int]


def tick_columns(table: Table) -> TickColumns | None:
    """The columns of a table of ticks. None if the table is not one."""
    supply_cells = table.cells[table.rows_with_role(Role.SUPPLY)]
    table = table.only_buyers()
    candidates = table.with_role(*_COULD_HOLD_TICKS)
    ticks_in = _ticks_by_column(table, candidates)
    numeric = [column for column in candidates if column not in ticks_in and table.holds_numbers(column)]
    if table.with_role(Role.VALUE):
        return _with_labelled_values(table, ticks_in, numeric, supply_cells)
    return _with_unlabelled_values(table, ticks_in, numeric)


def _with_labelled_values(
    table: Table, ticks_in: dict[int, set[str]], numeric: list[int], supply_cells: Cells
) -> TickColumns | None:
    """Beside the labelled values, a `numeric` column is a good's only if it has a supply, and so may count units."""
    counting_units = [column for column in numeric if table.options.states_supply or any(supply_cells[:, column])]
    all_could_be_goods = counting_units == numeric and len(ticks_in) + len(counting_units) > 1
    if not (table.options.layout == "ticks" or _some_tick_is_no_number(ticks_in) or all_could_be_goods):
        return None
    # A column with a cross is a good's even if it has a mistyped tick, which `read_ticks` then points out.
    candidates = table.with_role(*_COULD_HOLD_TICKS)
    with_crosses = [column for column in candidates if table.distinct_cells(column) & _CROSSES]
    goods = sorted({*ticks_in, *counting_units, *with_crosses})
    return TickColumns(sole_column(table, Role.VALUE, table.with_role(Role.VALUE)), goods)


def _with_unlabelled_values(table: Table, ticks_in: dict[int, set[str]], numeric: list[int]) -> TickColumns | None:
    """Without a label, the values must be the only `numeric` column."""
    ticked = list(ticks_in)
    if table.options.layout == "ticks":
        if len(numeric) != 1:
            raise table.error("no one column is clearly the value; name it with --value-column")
        return TickColumns(numeric[0], ticked)

    has_crosses = any(ticks & _CROSSES for ticks in ticks_in.values())
    if len(numeric) != 1 or not (len(ticked) > 1 or has_crosses):
        return None
    value = numeric[0]
    if not all(TICKED.intersection(map(cell_key, cells)) for cells in table.cells[:, ticked]):
        return None  # Some row would have an empty bundle.
    if _some_tick_is_no_number(ticks_in):
        return TickColumns(value, ticked)

    # Every tick is a 1. That is a matrix, unless the one column without any 0, 1 or blank raises a doubt.
    if not table.options.as_written and table.distinct_cells(value).isdisjoint(TICK_MARKS):
        problem = f"all columns but {table.label(value)!r} could be ticks"
        raise table.error(f"{problem}; pass --layout ticks if so, or else --layout matrix", layout="ticks")
    return None


def _some_tick_is_no_number(ticks_in: dict[int, set[str]]) -> bool:
    """An x or a "yes" speaks for ticks, whereas ones could also be the values of a matrix."""
    return not all(is_number(tick) for ticks in ticks_in.values() for tick in ticks)


def _ticks_by_column(table: Table, candidates: list[int]) -> dict[int, set[str]]:
    """The labelled columns that hold only `TICK_MARKS`, each with those of its marks that tick."""
    unscored_marks = TICK_MARKS - table.options.words.keys()
    ticks_in = {}
    for column in candidates:
        starts_with_marks = set(map(cell_key, table.cells[:3, column])) <= TICK_MARKS  # It spares reading most columns.
        if starts_with_marks and table.header.labels[column]:
            marks = table.distinct_cells(column)
            if marks <= unscored_marks:
                ticks_in[column] = marks & TICKED
    if not any(ticks & _CROSSES for ticks in ticks_in.values()):
        return ticks_in
    # Beside crosses, a column of yes and no answers some other question of the form.
    return {
        column: ticks
        for column, ticks in ticks_in.items()
        if ticks & _CROSSES or not ticks or table.roles[column] == Role.GOOD
    }


def read_ticks(table: Table, columns: TickColumns) -> Entries:
    """The entries of a table of ticks. In a good's column, a whole number in place of a tick counts units."""
    holds_samples = table.source.holds_samples
    if not columns.goods:
        raise table.error("no column ticks a good; mark each bid's goods with x, or choose another --layout")
    account_for_columns(table, {"value": [columns.value], "goods": columns.goods}, [Role.WINS])
    goods = good_names(table, columns.goods)
    side_constraints = supplies_and_reserves(table, columns.goods, [{good: 1} for good in goods])

    table = table.take(~table.is_constraint_row)
    numbers = with_no_bids_marked(table, read_numbers(table, [columns.value]))
    values = numbers[:, 0]
    if not holds_samples:
        _ask_about_limits(table, is_blank=np.isnan(values))
    units = np.column_stack([_units(table, column) for column in columns.goods])
    has_only_ticks = units.max(axis=1) == 1  # A larger number may be a total's count of the ticks above.
    is_summary = labelled_summaries(table, Axis.ROW, numbers, table.buyers, has_goods=has_only_ticks)

    is_bid = ~is_summary & ~np.isinf(values)
    table = table.take(is_bid)
    values = values[is_bid]
    units = units[is_bid]
    if not holds_samples and np.isnan(values).any():
        raise table.error("the value is missing; fill it in, or drop the row", first_true(np.isnan(values)))
    if table.options.keep:
        _, pair_numbers = np.unique(np.column_stack([table.buyers.codes, units]), axis=0, return_inverse=True)
        check_order(table, *replaced_rows(pair_numbers.ravel()))

    bundles = [{goods[good]: int(row[good]) for good in np.flatnonzero(row)} for row in units]
    rows = np.arange(len(bundles))
    entries = table.entries("ticked bundles", rows, Categorical(bundles, rows), values, side_constraints)
    return replace(entries, goods=goods, heading=table.label(columns.value))


def _ask_about_limits(table: Table, is_blank: Bools) -> None:
    """A row such as "Maximum" without a value sums up nothing, so it may state a side constraint."""
    could_be_limit = table.has_summary_label & is_blank & table.buyers.where(side_constraint_of)
    for row in np.flatnonzero(could_be_limit).tolist():
        ask_about_side_constraint(table, Axis.ROW, table.buyers.cell(row), table.lines[row], ROW_ROLES)


def _units(table: Table, column: int) -> Ints:
    """How many units of a column's good are in each row's bundle."""
    cells = Categorical.of(table.cells[:, column])
    units = []
    for code, cell in enumerate(cells.distinct):
        mark = cell_key(cell)
        if _UNIT_COUNT.fullmatch(mark):
            units.append(int(mark))
        elif mark in TICKED:
            units.append(1)
        elif mark in UNTICKED:
            units.append(0)
        else:
            problem = cell_error(cell) or f"{mark[:40]!r} is no tick; write 1, x or TRUE, or leave it empty"
            raise table.error(problem, first_true(cells.codes == code))
    return np.array(units, dtype=np.intp)[cells.codes]
