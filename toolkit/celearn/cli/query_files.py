"""The files that tell a user which queries to make: the list of `--next`, and the sheet of `--sheet` to fill in."""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_FLOOR, Context
from itertools import chain, repeat

import numpy as np

from celearn.evidence.queries import Queries
from celearn.formats.speller import Speller
from celearn.formats.table_writer import write_table
from celearn.market import ExtendedPairs
from noisy_markets.archive import PathLike
from noisy_markets.errors import require

MAX_SHEET_ROWS = 1_000_000

_TWO_DIGITS_DOWN = Context(prec=2, rounding=ROUND_FLOOR)

_Columns = dict[str, Sequence[object]]
"""The cells of some columns, under their labels. There is one cell for each row of the queries."""


def write_query_list(pairs: ExtendedPairs, queries: Queries, path: PathLike) -> None:
    """Write `buyer,bundle,count`, with one row for each pair to query."""
    queries = _merged(queries)
    columns: _Columns = {"count": queries.counts.tolist(), **_instructions(queries)}
    write_table(path, ["buyer", "bundle", *columns], _rows(Speller(pairs, path), queries, columns))


def write_sheet(pairs: ExtendedPairs, queries: Queries, path: PathLike) -> None:
    """Write one row for each sample wanted, with blank cells to fill in."""
    require(
        queries.total <= MAX_SHEET_ROWS,
        f"{path}: {queries.total:,} queries are too many for a sheet; use --next, or a looser target",
    )
    blanks = [""] * len(queries.positions)
    columns: _Columns = {**dict.fromkeys(_labels_to_fill_in(queries), blanks), **_instructions(queries)}
    rows = _rows(Speller(pairs, path), queries, columns)
    copies = (repeat(row, count) for row, count in zip(rows, queries.counts.tolist(), strict=True))
    write_table(path, ["buyer", "bundle", *columns], chain.from_iterable(copies))


def _merged(queries: Queries) -> Queries:
    """Add the counts of each pair to its first row. Held-out queries are merged only with each other."""
    counts = np.zeros(len(queries.counts), dtype=np.intp)
    is_first = np.zeros(len(queries.counts), dtype=bool)
    for held_out in (False, True):
        rows = np.flatnonzero(queries.held_out == held_out)
        _, firsts, pair_of_row = np.unique(queries.positions[rows], return_index=True, return_inverse=True)
        counts[rows[firsts]] = np.bincount(pair_of_row, weights=queries.counts[rows])
        is_first[rows[firsts]] = True
    return queries._replace(counts=counts).take(is_first)


def _labels_to_fill_in(queries: Queries) -> list[str]:
    """A query with a width asks for a lower and an upper bound. Any other asks for a value."""
    wants_bounds = ~np.isnan(queries.widths)
    if not wants_bounds.any():
        return ["value"]
    if wants_bounds.all():
        return ["low", "high"]
    return ["value", "low", "high"]


def _instructions(queries: Queries) -> _Columns:
    """Two columns, each only if a row needs it.

    `width` is the most that stated bounds may be apart. `check` marks a sample that tests a model, and is not fitted.
    """
    columns: _Columns = {}
    if not np.isnan(queries.widths).all():
        columns["width"] = [_width_cell(width) for width in queries.widths]
    if queries.held_out.any():
        columns["check"] = np.where(queries.held_out, "x", "").tolist()
    return columns


def _width_cell(width: float) -> float | str:
    """Rounded down, so that bounds as wide as the cell allows are narrow enough. It is blank for a sample, 0 or ∞."""
    if 0 < width < math.inf:
        return float(_TWO_DIGITS_DOWN.create_decimal(str(width)))
    return ""


def _rows(speller: Speller, queries: Queries, columns: _Columns) -> Iterator[tuple[object, ...]]:
    """Each query's buyer and bundle, and then its cell in each of the columns."""
    for (buyer, bundle), *cells in zip(speller.rows(queries.positions), *columns.values(), strict=True):
        yield buyer, bundle, *cells
