"""The columns of numbers in a matrix that are likely no goods, such as a year, a locker number or a total."""

from collections import Counter

import numpy as np

from celearn.formats.categorical import Categorical
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.grids import grid_labels
from celearn.formats.tables.hints import role_hint
from celearn.formats.tables.ranks import columns_spoiling_rankings, looks_like_ranks
from celearn.formats.tables.roles import Axis, Role
from celearn.formats.tables.summaries import check_unlabelled_summaries
from celearn.formats.tables.table import Table
from celearn.formats.tables.values import no_bids_as_blanks
from noisy_markets.arrays import Floats
from noisy_markets.errors import InputError

_LABELLED_AS_NO_GOOD = (
    Role.BUYER,
    Role.BUNDLE,
    Role.VALUE,
    Role.KIND_OF_VALUE,
    Role.QUANTITY,
    Role.DETAIL,
    Role.ID,
    Role.BUYER_ID,
)
_FAR = 10
"""A column is far from a typical one if its numbers are this many times larger or smaller."""


def check_columns_are_goods(table: Table, columns: list[int], numbers: Floats, with_ordinals: list[int]) -> None:
    """Ask about those of the `columns` that are likely no goods. Those `with_ordinals` hold ranks such as "2nd"."""
    if len(numbers) == 0:
        return
    head = numbers[:HEAD_ROWS]
    has_positive_number = (np.isfinite(numbers) & (numbers > 0)).any(axis=0)
    filled = np.compress(has_positive_number, columns).tolist()
    with_plain_numbers = sorted(set(filled) - set(with_ordinals))
    expects_ranks = table.options.lower_is_better or bool(with_ordinals)

    mislabelled = [column for column in filled if table.roles[column] in _LABELLED_AS_NO_GOOD]
    serial = [columns[position] for position in _serial_columns(head)]
    minority = min(with_plain_numbers, with_ordinals, key=len)
    spoiling = [columns[position] for position in columns_spoiling_rankings(head, expects_ranks=expects_ranks)]
    doubts = {
        "seem not to be bids, by their label": mislabelled,
        "stand outside the form's grid": _outside_grid(table, filled),
        "could be serial numbers": serial,
        "are unlike the others, of which only some are ranks": minority,
        "keep the rows from being rankings": spoiling,
    }
    for doubt, suspects in doubts.items():
        unsettled = [column for column in suspects if table.roles[column] != Role.GOOD]
        if unsettled:
            raise _question(table, unsettled, doubt, are_all_goods=len(unsettled) == len(filled))

    if not looks_like_ranks(head):  # Among rankings of three, a good that all put last is the sum of the others.
        check_unlabelled_summaries(table, Axis.COLUMN, numbers.T, Categorical.of(table.labels(columns)))


def _question(table: Table, columns: list[int], doubt: str, *, are_all_goods: bool) -> InputError:
    """The likeliest answer leaves the `columns` out, unless that could drop bids."""
    labels = table.labels(columns)
    roles = {table.roles[column] for column in columns}
    problem = f"the numbers under {table.listing(columns)} {doubt}"
    if are_all_goods:
        hint = "name them as goods, or pass --bundle-column and --value-column for a list of bids"
        return table.error(f"{problem}; {hint}", roles=dict.fromkeys(labels, Role.GOOD.value))
    if Role.VALUE in roles or Role.KIND_OF_VALUE in roles:
        hint = "pass --bundle-column and --value-column for a list of bids, --layout ticks for units, or else --goods"
        return table.error(f"{problem}; {hint}")
    if Role.BUYER in roles or not grid_labels(table).keys().isdisjoint(columns):
        return table.error(f"{problem}; name the goods with --goods, in which * stands for any text")
    hint = f"leave them out, or {role_hint(Axis.COLUMN, labels[0], Role.GOOD, Role.WINS)}"
    return table.error(f"{problem}; {hint}", skip_columns=labels)


def _outside_grid(table: Table, columns: list[int]) -> list[int]:
    """The `columns` outside the largest grid. A form may ask for other numbers too, or have several grids."""
    title_of = {
        column: label.title
        for column, label in grid_labels(table).items()
        if not table.label(column).endswith(")")  # "Lot (north)" and "Lot (south)" may stand beside other goods.
    }
    sizes = Counter(title_of[column] for column in columns if column in title_of)
    if not sizes:
        return []
    largest = max(sizes, key=lambda title: sizes[title])
    return [column for column in columns if title_of.get(column) != largest]


def _serial_columns(rows: Floats) -> list[int]:
    """The positions of the columns that count the rows, or hold whole numbers that are far too large and not round."""
    rows = np.abs(no_bids_as_blanks(rows))
    maxima = np.nanmax(rows, axis=0, initial=0)
    minima = np.nanmin(rows, axis=0, initial=np.inf)
    sorted_maxima = np.sort(maxima[maxima > 0])
    if len(sorted_maxima) < 2 or len(rows) < 2:
        return []
    lower_median = sorted_maxima[(len(sorted_maxima) - 1) // 2]
    upper_median = sorted_maxima[len(sorted_maxima) // 2]

    are_whole = ~(rows % 1 > 0).any(axis=0)
    are_all_tens = ~(rows % 10 > 0).any(axis=0)
    are_often_hundreds = np.mean(rows % 100 == 0, axis=0) >= 0.5
    are_large = minima > _FAR * lower_median
    are_identifiers = are_whole & are_large & ~are_all_tens & ~are_often_hundreds

    # The values of a good may run 1, 2, 3 by chance, so a column that counts the rows needs a further sign.
    counts_rows = (rows[0] <= 1) & (np.diff(rows, axis=0) == 1).all(axis=0)
    is_one_long_count = len(rows) > 3 and counts_rows.sum() == 1 and not looks_like_ranks(rows)
    if not is_one_long_count:
        are_small = _FAR * maxima < upper_median
        counts_rows &= are_small & (len(rows) > 2)
    return np.flatnonzero(are_identifiers | counts_rows).tolist()
