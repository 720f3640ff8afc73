"""A row for each bid, whose bundle is ticked in a column for each good."""

import re
from dataclasses import replace

import numpy as np

from celearn.formats.entries import Categorical, Entries, replaced_rows
from celearn.formats.options import cell_key
from celearn.formats.sheets.sheet import fault
from celearn.formats.tables.labels import term_of
from celearn.formats.tables.repeats import check_order
from celearn.formats.tables.roles import the_column
from celearn.formats.tables.summaries import summaries
from celearn.formats.tables.table import Table
from celearn.formats.tables.terms import ROW_ROLES, ask_about_term, row_terms
from celearn.formats.tables.unused import account_for
from celearn.formats.text.numbers import TICKED, UNTICKED, is_number
from noisy_markets.arrays import Ints, first_true

_CROSSES = frozenset({"x", "×", "✓", "✔", "☑"})


def tick_columns(table: Table) -> tuple[int, list[int]] | None:
    """The value's column and the goods' columns, if the table ticks bundles."""
    options = table.options
    supply_rows = table.cells[table.row_roles.where(lambda role: role == "supply")]
    table = table.take(~table.stating & ~table.summing)
    columns = table.with_role(None, "good", "kind of good", "bundle", "kind of value")
    marks = {k: table.texts(k) for k in columns if set(map(cell_key, table.cells[:3, k])) <= TICKED | UNTICKED}
    ticked = [k for k in marks if marks[k] <= (TICKED | UNTICKED) - options.words.keys() and table.header.labels[k]]
    if any(marks[k] & _CROSSES for k in ticked):  # Beside crosses, yes and no answer some other question.
        ticked = [k for k in ticked if marks[k] & _CROSSES or not marks[k] & TICKED or table.roles[k] == "good"]
    numeric = [k for k in sorted(set(columns) - set(ticked)) if table.holds_numbers(k)]
    in_words = not all(is_number(mark) for k in ticked for mark in marks[k] & TICKED)
    is_stated = options.layout == "ticks"
    if table.with_role("value"):
        counted = [k for k in numeric if options.states_supply or any(supply_rows[:, k])]
        if not (is_stated or in_words or (len(ticked + counted) > 1 and counted == numeric)):
            return None
        mistyped = [k for k in columns if table.texts(k) & _CROSSES]
        return the_column(table, "value", table.with_role("value")), sorted({*ticked, *counted, *mistyped})
    if len(numeric) == 1 and (is_stated or len(ticked) > 1 or (in_words and marks[ticked[0]] & _CROSSES)):
        all_rows_tick = all(TICKED.intersection(map(cell_key, cells)) for cells in table.cells[:, ticked])
        if is_stated or (in_words and all_rows_tick):
            return numeric[0], ticked
        if all_rows_tick and not options.as_written and table.texts(numeric[0]).isdisjoint(TICKED | UNTICKED):
            problem = f"all columns but {table.label(numeric[0])!r} could be ticks"
            raise table.error(f"{problem}; pass --layout ticks if so, or else --layout matrix", layout="ticks")
    if is_stated:
        raise table.error("no one column is clearly the value; name it with --value-column")
    return None


def read_ticks(table: Table, value: int, goods: list[int]) -> Entries:
    """Under a supply, a number counts units."""
    if not goods:
        raise table.error("no column ticks a good; mark each bid's goods with x, or choose another --layout")
    account_for(table, {"value": [value], "goods": goods}, ["wins"])
    labels = table.good_names(goods)
    terms = row_terms(table, goods, [{good: 1} for good in labels])
    table = table.take(~table.stating)
    values = table.without_no_bids(table.numbers([value]))
    for row in np.flatnonzero(table.summing & np.isnan(values[:, 0]) & table.buyers.where(term_of)).tolist():
        if not table.source.holds_answers:  # A row "Maximum" without a value sums up nothing.
            ask_about_term(table, "row", table.buyers.cell(row), table.lines[row], ROW_ROLES)
    units = np.column_stack([_units(table, k) for k in goods])
    kept = ~summaries(table, "row", values, table.buyers, units.max(axis=1) == 1) & ~np.isinf(values[:, 0])
    table, values, units = table.take(kept), values[kept, 0], units[kept]
    if not table.source.holds_answers and np.isnan(values).any():
        raise table.error("the value is missing; fill it in, or drop the row", first_true(np.isnan(values)))
    if table.options.keep:
        _, pairs = np.unique(np.column_stack([table.buyers.codes, units]), axis=0, return_inverse=True)
        check_order(table, *replaced_rows(pairs.ravel()))
    bundles = [{labels[k]: int(row[k]) for k in np.flatnonzero(row)} for row in units]
    rows = np.arange(len(bundles))
    entries = table.entries("ticked bundles", rows, Categorical(bundles, rows), values, terms)
    return replace(entries, goods=labels, heading=table.label(value))


def _units(table: Table, column: int) -> Ints:
    cells = Categorical.of(table.cells[:, column])
    marks = list(map(cell_key, cells.distinct))
    for code, mark in enumerate(marks):
        if mark not in TICKED | UNTICKED and not re.fullmatch(r"\d{1,9}", mark):
            problem = fault(cells.distinct[code]) or f"{mark[:40]!r} is no tick; write 1, x or TRUE, or leave it empty"
            raise table.error(problem, first_true(cells.codes == code))
    return np.array([int(mark if mark.isdecimal() else mark in TICKED) for mark in marks], dtype=np.intp)[cells.codes]
