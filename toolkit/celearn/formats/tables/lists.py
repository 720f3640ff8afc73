"""Reading a list: a row for each bid or sample, whose bundle is spelled in one cell.

As in `values`, NaN is a blank, and ∞ is no bid.
"""

import re
from dataclasses import replace

import numpy as np

from celearn.formats.categorical import Categorical, replaced_rows
from celearn.formats.entries import Entries, StatedConstraint
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import OWN_SHEET
from celearn.formats.tables.exports import STACKED
from celearn.formats.tables.hints import role_hint, role_keyword
from celearn.formats.tables.labels import Statistic, plain, statistic_of
from celearn.formats.tables.list_columns import ListColumns
from celearn.formats.tables.repeats import check_order
from celearn.formats.tables.roles import SIDE_CONSTRAINTS, Axis, Role
from celearn.formats.tables.summaries import labelled_summaries, summary_question
from celearn.formats.tables.table import Table
from celearn.formats.tables.unused import account_for_columns
from celearn.formats.tables.values import no_bids_as_blanks, read_numbers, with_no_bids_marked
from celearn.formats.text.names import unescape
from celearn.formats.text.numbers import TICKED
from noisy_markets.arrays import Bools, Floats, first_true

_DAY_AND_HOUR = re.compile(r"\d[ T,]+\d\d?:\d\d")
_NO_GOODS = frozenset({"", "-", "–", "—", "*"})
"""What stands in place of a bundle on a row that is about no goods."""


def read_list(table: Table, columns: ListColumns) -> Entries:
    """The entries of a list. A row with only a name declares a buyer. Among samples, a blank value declares a pair."""
    holds_samples = table.source.holds_samples
    account_for_columns(table, columns.by_use(), SIDE_CONSTRAINTS)
    _check_times(table, columns)

    bundles = table.names(columns.bundle, unescape)
    constraint_columns = table.with_role(Role.SUPPLY, Role.RESERVE)
    all_numbers = read_numbers(table, columns.numeric + constraint_columns)  # Together, as they share a decimal mark.
    numbers, constraint_figures = np.hsplit(all_numbers, [len(columns.numeric)])
    is_constraint, side_constraints = _constraint_rows(table, bundles, numbers[:, 0])
    numbers = with_no_bids_marked(table, numbers)
    if table.header.export == STACKED and not holds_samples:  # A blank in the matrix that was stacked is no bid.
        numbers[np.isnan(numbers)] = np.inf

    is_blank = np.isnan(numbers).all(axis=1)
    has_goods = bundles.where(lambda bundle: bundle not in _NO_GOODS)
    is_empty_summary = table.has_summary_label & is_blank & ~has_goods
    is_grand_total = _grand_totals(table, np.where(is_constraint[:, None], np.nan, numbers), bundles)
    is_buyer = ~(is_constraint | is_empty_summary | is_grand_total)

    for column, figures in zip(constraint_columns, constraint_figures.T, strict=True):
        role = table.roles[column].value
        for row in table.first_mentions(column, bundles):
            if is_buyer[row]:
                side_constraints.append(StatedConstraint(role, table.lines[row], bundles.cell(row), figures[row]))

    has_number = np.isfinite(numbers).any(axis=1)
    is_entry = is_buyer & (has_number | (is_blank & has_goods))
    if not holds_samples:
        _check_bids(table, columns, bundles, numbers[:, 0], is_entry)
    return _entries(table, columns, bundles, numbers, side_constraints, is_buyer=is_buyer, is_entry=is_entry)


def _entries(
    table: Table,
    columns: ListColumns,
    bundles: Categorical,
    numbers: Floats,
    side_constraints: list[StatedConstraint],
    *,
    is_buyer: Bools,
    is_entry: Bools,
) -> Entries:
    """A row gives an entry for each column of values. If there are only bounds, it gives one without a value."""
    numbers = no_bids_as_blanks(numbers)[is_entry]
    values, stated_bounds = np.hsplit(numbers, [len(columns.values)])
    if not columns.values:
        values = np.full((len(numbers), 1), np.nan)
    entries_per_row = values.shape[1]
    rows = np.repeat(np.flatnonzero(is_entry), entries_per_row)

    layout = "samples" if table.source.holds_samples else "bids"
    rows_among_buyers = np.cumsum(is_buyer)[rows] - 1
    only_buyers = table.take(is_buyer)
    entries = only_buyers.entries(layout, rows_among_buyers, bundles.take(rows), values.ravel(), side_constraints)
    if columns.bounds:
        bounds = np.full((len(rows), 2), np.nan)
        bounds[::entries_per_row] = stated_bounds  # The first entry of each row carries them.
        entries = replace(entries, bounds=bounds)
    if columns.check:
        is_ticked = table.names(columns.check[0]).where(lambda mark: mark.casefold() in TICKED)
        entries = replace(entries, held_out=is_ticked[rows])

    value_column = columns.numeric[0]
    return replace(
        entries,
        are_ranks=table.holds_ordinals(value_column),
        heading=table.label(value_column),
        is_own=_is_written_by_celearn(table, value_column),
    )


def _is_written_by_celearn(table: Table, value_column: int) -> bool:
    """celearn's own files have its labels. In CSV it writes 1.0, where a person would type 1."""
    if table.header.labels[:2] != ["buyer", "bundle"] or table.label(value_column) not in ("value", "cost", "rank"):
        return False
    return table.header.sheet.name == OWN_SHEET or all("." in cell for cell in table.examples(value_column))


def _check_times(table: Table, columns: ListColumns) -> None:
    """Refuse hours or days that vary between the bundle and its value. A room at 9:00 and at 14:00 may be two goods."""
    for column in table.with_role(Role.TIME):
        label = table.label(column)
        times = table.examples(column)
        are_timestamps = plain(label) == "timestamp" or any(map(_DAY_AND_HOUR.search, times))
        if columns.bundle < column < columns.numeric[0] and len(times) > 1 and not are_timestamps:
            hint = f"put them in the goods' names, or pass {flags(skip_columns=label)} if they do not"
            table.source.fault(f"the times under {label!r} could tell goods apart; {hint}", table.header_line)


def _check_bids(table: Table, columns: ListColumns, bundles: Categorical, values: Floats, is_entry: Bools) -> None:
    """Each bid must have a value. No row may say that it is no bid, and no older row may replace it."""
    is_missing = is_entry & np.isnan(values)
    if is_missing.any():
        marks = list(dict.fromkeys(cell.strip() for cell in table.cells[is_missing, columns.values[0]]))
        problem = f"the value {marks[0]!r} is not a finite number"
        hint = f"pass {flags(no_bid=marks)} if it means no bid, or fill it in"
        raise table.error(f"{problem}; {hint}", first_true(is_missing), no_bid=marks)

    pair_keys = table.buyers.joint_keys(bundles)
    is_no_bid = np.isinf(values)
    is_withdrawn = is_entry & np.isin(pair_keys, pair_keys[is_no_bid])
    if is_withdrawn.any():
        row = first_true(is_withdrawn)
        withdrawing_row = first_true(is_no_bid & (pair_keys == pair_keys[row]))
        place = table.source.place(table.lines[withdrawing_row])
        raise table.error(f"{place} says that this is no bid; delete the outdated row", row)

    if table.options.keep:
        _, pair_numbers = np.unique(pair_keys, return_inverse=True)
        check_order(table, *replaced_rows(pair_numbers))


def _constraint_rows(table: Table, bundles: Categorical, values: Floats) -> tuple[Bools, list[StatedConstraint]]:
    """Which rows state a supply or a reserve, and what they state.

    A supply is a bundle without a value, as in "supply,3*A+B,". With a whole number for its value, the row could also
    be a bid by somebody called "Stock", so the user is asked. With a fraction it is a bid.
    """
    is_constraint = np.zeros(len(table.lines), dtype=bool)
    stated = []
    for row in np.flatnonzero(table.is_constraint_row).tolist():
        name = table.buyers.cell(row)
        role = table.row_roles.cell(row)
        if role == Role.RESERVE or np.isnan(values[row]) or table.source.role(Axis.ROW, name):
            is_constraint[row] = True
            stated.append(StatedConstraint(str(role), table.lines[row], bundles.cell(row), values[row]))
        elif values[row].is_integer():
            hint = role_hint(Axis.ROW, name, Role.SUPPLY, Role.BUYER)
            problem = f"the row {name!r} could state a supply, or be a bid"
            raise table.error(f"{problem}; {hint}", row, **role_keyword(Axis.ROW, name, Role.SUPPLY))
    return is_constraint, stated


def _grand_totals(table: Table, numbers: Floats, bundles: Categorical) -> Bools:
    """Which rows sum up the whole list. A subtotal of one buyer's bids, or of the bids for one bundle, is refused."""
    has_goods = bundles.where(lambda bundle: bundle not in _NO_GOODS and bundle != "all")
    is_grand_total = labelled_summaries(table, Axis.ROW, numbers, table.buyers, has_goods)
    if not table.options.as_written:
        values = np.nan_to_num(numbers[:, 0], posinf=0)
        _check_subtotals_of_buyers(table, bundles, values, is_grand_total)
        _check_subtotals_of_bundles(table, bundles, values, is_grand_total)
    return is_grand_total


def _check_subtotals_of_buyers(table: Table, bundles: Categorical, values: Floats, is_grand_total: Bools) -> None:
    """Refuse a row such as "Ana,Total,12" if it adds up Ana's bids, and "Ana,All,12" in any case."""
    is_suspect = bundles.where(lambda bundle: "+" not in bundle and statistic_of(bundle))
    is_suspect &= ~is_grand_total & ~bundles.where(table.options.names_good)
    says_all = bundles.where(lambda bundle: bundle.casefold() == "all")
    is_refused = is_suspect & (says_all | _is_sum_of_group(values, is_suspect, table.buyers))
    if is_refused.any():
        row = first_true(is_refused)
        problem = f"{bundles.cell(row)!r} could be one good, or stand for every good"
        hint = "list the goods or drop the row, or pass --as-written if it is one good"
        table.source.fault(f"{problem}; {hint}", table.lines[row])


def _check_subtotals_of_bundles(table: Table, bundles: Categorical, values: Floats, is_grand_total: Bools) -> None:
    """Ask about a row such as "Total,A,12" if it adds up the bids for A."""
    is_labelled = table.has_summary_label & ~is_grand_total
    is_suspect = np.zeros_like(is_labelled)
    is_suspect[is_labelled] = table.buyers.take(is_labelled).where(lambda name: statistic_of(name) == Statistic.SUM)
    is_subtotal = _is_sum_of_group(values, is_suspect, bundles)
    if is_subtotal.any():
        row = first_true(is_subtotal)
        raise summary_question(table, Axis.ROW, table.buyers, row, "could be a subtotal")


def _is_sum_of_group(values: Floats, is_suspect: Bools, groups: Categorical) -> Bools:
    """Which suspects have a value that is the sum of the two or more unsuspected values in their group."""
    if not is_suspect.any():
        return is_suspect
    addend_groups = groups.codes[~is_suspect]
    sums = np.bincount(addend_groups, weights=values[~is_suspect], minlength=len(groups.distinct))
    counts = np.bincount(addend_groups, minlength=len(groups.distinct))
    equals_sum = np.isclose(values, sums[groups.codes], rtol=1e-9, atol=0)
    return np.asarray(is_suspect & (counts[groups.codes] > 1) & (values != 0) & equals_sum)
