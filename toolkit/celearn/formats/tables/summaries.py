"""The rows and columns that sum up the others.

A summary is passed over if its label says so and its numbers agree. With only the label, the user is asked. With only
the numbers, the user is asked in a matrix, if chance would rarely explain them. A label such as "Max" could also be a
name. So that row is a buyer's if its numbers disagree, and as a rule is asked about if they agree.

The functions here work along either `Axis`. They get `numbers` with a row for each of the `labels`, so for the columns
of a matrix they get its transpose.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from celearn.formats.categorical import Categorical
from celearn.formats.tables.agreement import agrees, chance_of_agreeing
from celearn.formats.tables.hints import role_hint, role_keyword
from celearn.formats.tables.labels import ALSO_NAMES, plain, side_constraint_of, statistic_of
from celearn.formats.tables.roles import MATRIX_COLUMN_ROLES, ROW_ROLES, Axis, Role
from celearn.formats.tables.rows import role_by_label
from celearn.formats.tables.side_constraints import ask_about_side_constraint
from celearn.formats.tables.table import Table
from celearn.formats.tables.values import no_bids_as_blanks
from noisy_markets.arrays import Bools, Floats
from noisy_markets.errors import InputError

_LARGEST_LIKELY_LIMIT = 20
"""A limit (a supply, or a buyer's capacity) is a small number, and so may equal the maximum of its column by chance."""
_SIGNIFICANCE = 0.002
"""Numbers that would agree less often than this by chance are evidence of a summary."""
_LAST_ROWS_TESTED = 3
_TOTAL_WORD = re.compile(r"\b(?:total|sum)\b")
_LEAST_SHARE_OF_SUM = 0.7
"""A total that was not updated after an edit is recognised if it is at least this share of the true sum."""


class _Suspects(NamedTuple):
    """Which rows are labelled as summaries, and what else their labels could mean."""

    is_labelled: Bools
    could_be_name: Bools
    """As "Max" could."""
    could_be_limit: Bools
    """As "Maximum" could."""


def labelled_summaries(
    table: Table, axis: Axis, numbers: Floats, labels: Categorical, has_goods: Bools | None = None
) -> Bools:
    """Which rows of `numbers` to pass over as summaries. A row whose label and numbers leave a doubt is refused.

    In a list of bids or a table of ticked boxes, `has_goods` tells which rows name a bundle. A matrix passes None.
    """
    numbers = no_bids_as_blanks(numbers)
    if axis is Axis.ROW:
        is_labelled = table.has_summary_label
    else:
        is_labelled = labels.where(lambda label: role_by_label(table.source, axis, label) == Role.SUMMARY)
    is_labelled &= ~np.isnan(numbers).all(axis=1)
    if not is_labelled.any():
        return is_labelled

    suspects = _suspects(labels, is_labelled, has_goods)
    sure_bids = numbers[~suspects.is_labelled]
    # A total may have added up a buyer called Max, so it is also tested against the rows that could be bids.
    possible_bids = numbers[~suspects.is_labelled | suspects.could_be_name]
    cannot_be_name = suspects.is_labelled & ~suspects.could_be_name
    sums_up_sure_bids = _agreeing_rows(numbers, labels, suspects.is_labelled, sure_bids)
    sums_up_possible_bids = _agreeing_rows(numbers, labels, cannot_be_name, possible_bids)
    is_agreeing = sums_up_sure_bids | sums_up_possible_bids
    could_be_small_limit = suspects.could_be_limit & ~(numbers > _LARGEST_LIKELY_LIMIT).any(axis=1)
    is_passed_over = is_agreeing & ~suspects.could_be_name & ~could_be_small_limit
    # "Max" beside a "Total" that leaves it out is no person.
    is_passed_over |= is_agreeing & _is_beside(is_passed_over & sums_up_sure_bids)
    total_counts_names = (sums_up_possible_bids & ~sums_up_sure_bids).any()

    for row in np.flatnonzero(suspects.is_labelled).tolist():
        label = labels.cell(row)
        if is_passed_over[row]:
            table.source.notes.append(f"passed over the {axis} {label!r}, which sums up the others")
        elif suspects.could_be_limit[row]:
            possible = ROW_ROLES if axis is Axis.ROW else MATRIX_COLUMN_ROLES
            ask_about_side_constraint(table, axis, label, table.line_of(axis, row), possible)
            is_passed_over[row] = True  # If that did not raise, it recorded a fault, and the reading goes on.
        elif is_agreeing[row]:
            likeliest = axis.ordinary_role if total_counts_names and suspects.could_be_name[row] else Role.SKIP
            raise summary_question(table, axis, labels, row, "could be a summary of the others", likeliest)
        elif not suspects.could_be_name[row]:
            raise summary_question(table, axis, labels, row, "is labelled as a summary, but its numbers do not add up")
    return is_passed_over


def _suspects(labels: Categorical, is_labelled: Bools, has_goods: Bools | None) -> _Suspects:
    """Sort the rows with a summary's label by what else they could be, and drop those that are surely bids."""
    suspected = set(labels.take(is_labelled).distinct)  # Only these few labels are parsed.
    is_also_name = labels.where(lambda label: label in suspected and plain(label) in ALSO_NAMES)
    is_also_limit = labels.where(lambda label: label in suspected and side_constraint_of(label)) & ~is_also_name
    is_repeated = _is_repeated(labels)  # A buyer may have many rows, but a summary comes once.

    if has_goods is None:  # In a matrix, only a label such as "Max" could be a name.
        could_be_name = is_also_name
        is_surely_bid = is_also_name & is_repeated
    else:
        # Beside a bundle, even "Total" could be a company. "Grand total" and "Maximum" could not.
        looks_like_bid = has_goods & ~is_also_limit
        has_several_words = labels.where(lambda label: label in suspected and " " in plain(label))
        could_be_name = looks_like_bid & ~has_several_words
        is_surely_bid = looks_like_bid & (is_also_name | is_repeated)

    is_labelled = is_labelled & ~is_surely_bid
    return _Suspects(is_labelled, could_be_name, could_be_limit=is_labelled & is_also_limit)


def _agreeing_rows(numbers: Floats, labels: Categorical, is_tested: Bools, bids: Floats) -> Bools:
    """Which of the tested rows hold the statistic of `bids` that their label names."""
    is_agreeing = np.zeros(len(numbers), dtype=bool)
    for row in np.flatnonzero(is_tested).tolist():
        statistic = statistic_of(labels.cell(row))
        assert statistic is not None
        is_agreeing[row] = agrees(numbers[row], statistic, bids)
    return is_agreeing


def _is_beside(is_marked: Bools) -> Bools:
    """The rows just above or below a marked one."""
    is_beside = np.zeros_like(is_marked)
    is_beside[1:] |= is_marked[:-1]
    is_beside[:-1] |= is_marked[1:]
    return is_beside


def summary_question(
    table: Table, axis: Axis, labels: Categorical, position: int, doubt: str, likeliest: Role = Role.SKIP
) -> InputError:
    """Ask whether to leave out the row or the column at this `position` among the `labels`."""
    label = labels.cell(position)
    roles = [Role.SKIP, axis.ordinary_role] if label else [Role.SKIP]  # A buyer or a good needs a name.
    message = f"the {axis} {label!r} {doubt}; {role_hint(axis, label, *roles)}"
    return table.source.error(message, table.line_of(axis, position), **role_keyword(axis, label, likeliest))


def check_unlabelled_summaries(table: Table, axis: Axis, numbers: Floats, labels: Categorical) -> None:
    """Ask about a matrix's row or column whose numbers sum up others, under a label that does not say so."""
    if len(numbers) < 3 or table.options.as_written:
        return
    numbers = no_bids_as_blanks(numbers)
    is_repeated = _is_repeated(labels)
    for row, others in _places_of_summaries(labels):
        label = labels.cell(row)
        is_bundle = "+" in label  # Its value may well be the sum of its goods' values.
        if table.source.role(axis, label) or is_bundle or is_repeated[row] or np.isnan(numbers[row]).all():
            continue
        is_stale_total = row == len(numbers) - 1 and _is_stale_total(label, numbers[row], numbers[others])
        if is_stale_total or chance_of_agreeing(numbers[row], numbers[others]) < _SIGNIFICANCE:
            raise summary_question(table, axis, labels, row, "could be a summary of the others")


def _is_repeated(labels: Categorical) -> Bools:
    return np.bincount(labels.codes)[labels.codes] > 1


def _places_of_summaries(labels: Categorical) -> list[tuple[int, slice]]:
    """The rows that could sum up two or more others, each with those others, in the order in which they are tested."""
    row_count = len(labels.codes)
    last_rows = range(max(row_count - _LAST_ROWS_TESTED, 2), row_count)
    places = [(row, slice(0, row)) for row in reversed(last_rows)]
    places.append((0, slice(1, row_count)))

    # A subtotal, such as "Total morning", sums up the rows since the one before it.
    subtotals = np.flatnonzero(labels.where(lambda label: "total" in label.casefold())).tolist()
    for previous, row in reversed(list(pairwise([-1, *subtotals]))):
        first_addend = previous + 1
        if row - first_addend >= 2:
            places.append((row, slice(first_addend, row)))
    return places


def _is_stale_total(label: str, shown: Floats, others: Floats) -> bool:
    """Whether a row is one such as "Total demand" after an edit: above every other row, and not far below their sum."""
    if not _TOTAL_WORD.search(plain(label)):
        return False
    others = np.nan_to_num(others)
    is_above_all = shown > others.max(axis=0)
    is_near_sum = shown >= _LEAST_SHARE_OF_SUM * others.sum(axis=0)
    return bool((is_above_all & is_near_sum).all())
