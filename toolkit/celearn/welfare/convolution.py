"""Max-plus convolution, which joins the welfare tables of two groups of buyers.

A *table* has an axis for each good. Its entry at the quantity vector q is the group's best welfare from q units or
fewer, so a table never falls along an axis. The table of both groups together is

    Z[q] = max over a ≤ q of first[q − a] + second[a].
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Bools, Floats, Ints, short_buffers

CALL_SECONDS = 4e-6
"""The rough overhead of one call to NumPy."""
CELL_SECONDS = 1.2e-9
"""The rough time that such a call takes for each cell."""
_MOST_SPLITS = 2**22
"""The dense method may hold about this many splits of a q into q − a and a at once, which limits its memory."""


class _Splits(NamedTuple):
    """Every way to split each quantity vector q into q − a and a, sorted by q. Vectors are given as flat indices."""

    first_cells: Ints
    """q − a, a cell of the first table."""
    second_cells: Ints
    """a, a cell of the second table."""
    starts: Ints
    """Where the splits of each q start."""


def undominated(tables: Floats) -> Bools:
    """For a stack of tables, the cells in which every unit adds value. No other cell is needed as a in a maximum."""
    is_undominated = tables > 0
    for axis in range(1, tables.ndim):
        along_axis = tables.swapaxes(0, axis)
        is_undominated.swapaxes(0, axis)[1:] &= along_axis[1:] > along_axis[:-1]
    return is_undominated


def convolve_quantities(first: Floats, second: Floats, is_undominated: Bools) -> Floats:
    """Z, by the method that should be quicker. `is_undominated` marks the undominated cells of `second`."""
    if second.flat[-1] == 0:  # The last entry is the largest, so the whole table is 0.
        return first
    if first.flat[-1] == 0:
        return second
    quantities = np.array(np.nonzero(is_undominated)).T
    extent = (quantities.max(axis=0) + 1).tolist()
    if sparse_seconds(first.shape, len(quantities)) < dense_seconds(first.shape, extent):
        return _convolve_sparse(first, quantities, second[is_undominated])
    return _convolve_dense(first, second, extent)


def sparse_seconds(shape: Sequence[int], cells: int) -> float:
    """The rough time of the sparse method, when the second table has this many undominated `cells`."""
    return cells * (2 * CALL_SECONDS + CELL_SECONDS * math.prod(shape))


def dense_seconds(shape: Sequence[int], extent: Sequence[int]) -> float:
    """The rough time of the dense method for every a < `extent`, or ∞ if it would take too much memory."""
    splits_by_axis = (limit * (2 * side - limit + 1) / 2 for side, limit in zip(shape, extent, strict=True))
    splits = math.prod(splits_by_axis)
    if splits / max(extent) > _MOST_SPLITS:
        return math.inf
    return CALL_SECONDS * (10 + max(extent)) + CELL_SECONDS * splits


def _convolve_sparse(first: Floats, quantities: Ints, values: Floats) -> Floats:
    """Z by one pass over the table for each a. Each row of `quantities` is an a, and `values` has its second[a]."""
    result = first.copy()
    for a, value in zip(quantities.tolist(), values.tolist(), strict=True):
        cells_q = tuple([slice(units, None) for units in a])
        cells_q_less_a = tuple([slice(side - units) for side, units in zip(first.shape, a, strict=True)])
        target = result[cells_q]
        np.maximum(target, first[cells_q_less_a] + value, out=target)
    return result


def _convolve_dense(first: Floats, second: Floats, extent: list[int]) -> Floats:
    """Z by trying every a < `extent`.

    Python loops over the units along one axis. The other axes are flattened into a list of all their splits, which
    NumPy handles at once. The axis with the most splits for each cell is the one looped over, to keep that list short.
    """

    def splits_per_cell(axis: int) -> float:
        """Twice the mean, over the q along this axis, of the number of a ≤ q that are below the extent."""
        side: int = first.shape[axis]
        return extent[axis] * (2 - (extent[axis] - 1) / side)

    looped_axis = max(range(first.ndim), key=splits_per_cell)
    first = first.swapaxes(0, looped_axis)
    second = second.swapaxes(0, looped_axis)
    extent = extent.copy()
    extent[0], extent[looped_axis] = extent[looped_axis], extent[0]

    # The rows are the quantities along the looped axis. There is a column for each split of the other axes.
    splits = _splits(first.shape[1:], tuple(extent[1:]))
    first_by_split = _flat_rows(first).take(splits.first_cells, axis=1)
    second_by_split = _flat_rows(second[: extent[0]]).take(splits.second_cells, axis=1)
    best_by_split = _convolve_columns(first_by_split, second_by_split)

    result = np.maximum.reduceat(best_by_split, splits.starts, axis=1)  # The best split of each q.
    return result.reshape(first.shape).swapaxes(0, looped_axis).copy()


def _flat_rows(table: Floats) -> Floats:
    """The table with all its axes but the first flattened into one."""
    return table.reshape(len(table), -1)


def _convolve_columns(first: Floats, second: Floats) -> Floats:
    """For each column by itself, best[q] = max over a ≤ q of first[q − a] + second[a]. `second` may have fewer rows."""
    best: Floats = first + second[0]
    buffer = np.empty_like(first)
    with short_buffers():
        for a in range(1, len(second)):
            sums = np.add(first[:-a], second[a], out=buffer[:-a])
            np.maximum(best[a:], sums, out=best[a:])
    return best


@lru_cache(maxsize=8)
def _splits(shape: tuple[int, ...], extent: tuple[int, ...]) -> _Splits:
    """The splits of every cell q of a table of this shape, with a ≤ q and a < `extent`."""
    flat_q = np.zeros(1, dtype=np.intp)
    flat_a = np.zeros(1, dtype=np.intp)
    for side, limit in zip(shape, extent, strict=True):  # Pair each split so far with each split of this axis.
        q, a = np.tril_indices(side, m=limit)
        flat_q = (flat_q[:, None] * side + q).ravel()
        flat_a = (flat_a[:, None] * side + a).ravel()
    order = np.argsort(flat_q, kind="stable")
    flat_q = flat_q[order]
    flat_a = flat_a[order]
    starts = np.searchsorted(flat_q, np.arange(math.prod(shape)))
    return _Splits(first_cells=flat_q - flat_a, second_cells=flat_a, starts=starts)
