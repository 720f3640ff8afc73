"""Reading a matrix: a row for each buyer, with its value or rank in a column for each good.

As in `values`, NaN is a blank, and ∞ is no bid.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from celearn.formats.categorical import Categorical
from celearn.formats.entries import Entries
from celearn.formats.tables.bundle_columns import bundles_of_columns
from celearn.formats.tables.doubtful_goods import check_columns_are_goods
from celearn.formats.tables.goods import columns_of_goods, good_names
from celearn.formats.tables.ranks import check_rows_are_rankings
from celearn.formats.tables.repeats import last_rows
from celearn.formats.tables.roles import MATRIX_COLUMN_ROLES, Axis
from celearn.formats.tables.side_constraints import supplies_and_reserves
from celearn.formats.tables.summaries import check_unlabelled_summaries, labelled_summaries
from celearn.formats.tables.table import Table
from celearn.formats.tables.unused import account_for_columns
from celearn.formats.tables.values import read_numbers, with_no_bids_marked
from noisy_markets.arrays import Floats


def read_matrix(table: Table) -> Entries:
    """The entries of a matrix.

    Among bids, an empty cell and N/A are no bid. Among samples, an empty cell declares a pair that has no sample yet,
    and a buyer may have many rows.
    """
    source = table.source
    options = table.options

    # `numbers` always has a row for each row of `bids`, and a column for each of the `columns`.
    bids = table.take(~table.is_constraint_row)
    columns = columns_of_goods(bids)
    source.check_size(bids=0, goods=sum("+" not in label for label in table.labels(columns)))
    numbers = with_no_bids_marked(bids, read_numbers(bids, columns, not_available=np.inf))

    is_summary_row = labelled_summaries(bids, Axis.ROW, numbers, bids.buyers)
    bids = bids.take(~is_summary_row)
    numbers = numbers[~is_summary_row]

    is_summary_column = labelled_summaries(bids, Axis.COLUMN, numbers.T, Categorical.of(table.labels(columns)))
    summary_columns = list(compress(columns, is_summary_column))
    columns = list(compress(columns, ~is_summary_column))
    numbers = numbers[:, ~is_summary_column]

    names = good_names(table, columns)
    bundles = bundles_of_columns(table, names, numbers)
    with_ordinals = list(filter(bids.holds_ordinals, columns))
    goods_are_named = bool(options.patterns)
    used = {"goods": columns, "summaries": summary_columns}
    account_for_columns(table, used, MATRIX_COLUMN_ROLES, goods_are_named=goods_are_named)
    if not goods_are_named and not options.as_written:
        check_columns_are_goods(bids, columns, numbers, with_ordinals)
    check_unlabelled_summaries(bids, Axis.ROW, numbers, bids.buyers)
    check_rows_are_rankings(bids, numbers)
    if options.keep or not source.holds_samples:
        bids, numbers = _one_row_per_buyer(bids, columns, numbers)

    is_entry = ~np.isinf(numbers) if source.holds_samples else np.isfinite(numbers)
    rows, positions = np.nonzero(is_entry)
    side_constraints = supplies_and_reserves(table, columns, bundles)
    entries = bids.entries("a value matrix", rows, Categorical(bundles, positions), numbers[is_entry], side_constraints)
    source.matrix_columns = table.labels(columns)
    single_goods = [name for name, bundle in zip(names, bundles, strict=True) if bundle == {name: 1}]
    return replace(entries, goods=single_goods, are_ranks=bool(with_ordinals), heading=_heading(table, names))


def _one_row_per_buyer(bids: Table, columns: list[int], numbers: Floats) -> tuple[Table, Floats]:
    is_last = last_rows(bids, columns)
    bids = bids.take(is_last)
    numbers = numbers[is_last]
    if not is_last.all():  # A total may count a repeated row once, and so agree only now.
        check_unlabelled_summaries(bids, Axis.ROW, numbers, bids.buyers)
    return bids, numbers


def _heading(table: Table, goods: list[str]) -> str:
    """What is said of all the numbers: in a title, above the buyers, and at the start or end of every good's name."""
    titles = [cell for line, cells in table.header.sheet.head if line < table.header_line for cell in cells]
    shared_start = _shared_start(goods)
    shared_end = _shared_start([good[::-1] for good in goods])[::-1]
    return " ".join([*titles, *table.labels(table.buyer_columns), shared_start, shared_end])


def _shared_start(texts: list[str]) -> str:
    shared = []
    for letters in zip(*texts, strict=False):
        if len(set(letters)) > 1:
            break
        shared.append(letters[0])
    return "".join(shared)
