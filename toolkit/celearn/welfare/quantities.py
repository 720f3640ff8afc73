"""Welfare for few goods, by a table over quantity vectors: entry q is the best welfare from q units or fewer."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from celearn.market import Allocation, ExtendedPairs
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Bools, Floats, Ints, short_buffers
from noisy_markets.markets import as_allocation

MAX_CELLS = 2**26
"""Table entries held at once."""
_MAX_UNROLLED = 2**22

# Rough seconds, which choose between the two ways to combine tables.
_CALL = 4e-6
_STEP = 1.2e-9


class QuantityTable(AnytimeSolver):
    """Exact for any market whose `table_seconds` are finite. Buyers join one at a time."""

    @cached_property
    def allocation(self) -> Allocation:
        """Walk back from the last buyer, and give each the units that are best for it and the earlier ones together."""
        pairs = self.market.pairs
        cells_taken = np.zeros(len(pairs.buyers), dtype=np.intp)
        left = pairs.supply.tolist()
        for buyer, before in zip(self._order[::-1], self._before[::-1], strict=True):
            table = self._buyer_tables[buyer]
            upwards = tuple([slice(units + 1) for units in left])
            downwards = tuple([slice(units, None, -1) for units in left])
            totals = table[upwards] + before[downwards]
            # The first of the best holds no needless unit, so it is a bid or nothing.
            taken = [int(units) for units in np.unravel_index(totals.argmax(), totals.shape)]
            cells_taken[buyer] = np.ravel_multi_index(taken, table.shape)
            left = [had - units for had, units in zip(left, taken, strict=True)]
        winning = np.flatnonzero(pairs.derived(_cells) == cells_taken.take(pairs.owners))
        return as_allocation(pairs, winning[self.market.values[winning] > 0])

    def submarkets(self, positions: Ints) -> Floats:
        """Join the buyers before each one to those after it."""
        pairs = self.market.pairs
        welfare = np.empty(len(positions))
        after = self._before[0]
        for buyer, before in zip(self._order[::-1], self._before[::-1], strict=True):
            asked = pairs.owners[positions] == buyer
            if asked.any():
                others = _combine(before, after, _useful(after[None])[0])
                by_units_withheld = others.ravel()[::-1]
                welfare[asked] = by_units_withheld[pairs.derived(_cells)[positions[asked]]]
            after = _combine(after, self._buyer_tables[buyer], self._useful[buyer])
        return welfare

    def drop_tables(self) -> None:
        for cached in ("_buyer_tables", "_useful", "_before"):
            vars(self).pop(cached, None)

    @cached_property
    def _buyer_tables(self) -> Floats:
        """Each buyer's table."""
        pairs = self.market.pairs
        tables = np.zeros((len(pairs.buyers), *(pairs.supply + 1)))
        tables.reshape(-1)[pairs.owners * tables[0].size + pairs.derived(_cells)] = np.maximum(self.market.values, 0.0)
        for axis in range(1, tables.ndim):
            along = tables.swapaxes(0, axis)
            if (along[1:] < along[:-1]).any():  # Looking is quicker than mending, and true values seldom fall.
                np.maximum.accumulate(tables, axis=axis, out=tables)
        return tables

    @cached_property
    def _useful(self) -> Bools:
        return _useful(self._buyer_tables)

    @cached_property
    def _order(self) -> list[int]:
        """The first and the last buyer join for free, so the two with the most useful bids do."""
        useful_bids = self._useful.reshape(len(self._buyer_tables), -1).sum(axis=1)
        *rest, widest = np.argsort(useful_bids, kind="stable").tolist()
        return [widest, *rest]

    @cached_property
    def _before(self) -> list[Floats]:
        tables = [np.zeros(self._buyer_tables.shape[1:])]
        for buyer in self._order[:-1]:
            tables.append(_combine(tables[-1], self._buyer_tables[buyer], self._useful[buyer]))
        return tables


def table_seconds(pairs: ExtendedPairs) -> float:
    """About how long one allocation takes, or infinity if the tables are too large."""
    if np.log2(pairs.supply + 1).sum() + math.log2(2 * len(pairs.buyers)) > math.log2(MAX_CELLS):
        return math.inf
    shape = tuple((pairs.supply + 1).tolist())
    tabulating = 8 * _CALL + _STEP * 4 * len(shape) * math.prod(shape)
    dense = _dense_seconds(shape, shape)
    return sum(tabulating + min(_sparse_seconds(shape, len(bids)), dense) for bids in pairs.by_buyer)


def _cells(pairs: ExtendedPairs) -> Ints:
    """Each bundle's place in a flattened table."""
    sides = pairs.supply + 1
    strides = np.cumprod(sides[::-1])[::-1] // sides
    return pairs.bundles.costs(strides.astype(float)).astype(np.intp)


def _useful(tables: Floats) -> Bools:
    """In each of some tables, the cells in which every unit adds value; no other can win."""
    useful = tables > 0
    for axis in range(1, tables.ndim):
        along = tables.swapaxes(0, axis)
        useful.swapaxes(0, axis)[1:] &= along[1:] > along[:-1]
    return useful


def _combine(first: Floats, second: Floats, useful: Bools) -> Floats:
    """Z[q] = max over a ≤ q of first[q − a] + second[a], for tables that never fall."""
    if second.flat[-1] == 0:
        return first
    if first.flat[-1] == 0:
        return second
    cells = np.array(np.nonzero(useful))
    reach = (cells.max(axis=1) + 1).tolist()
    if _sparse_seconds(first.shape, cells.shape[1]) < _dense_seconds(first.shape, reach):
        return _with_bids(first, cells, second[useful])
    return _with_table(first, second, reach)


def _with_table(first: Floats, second: Floats, reach: list[int]) -> Floats:
    """`_combine`, trying every a below `reach`.

    Python loops over the axis with most splits per cell. The others are unrolled into a list of every (q − a, a).
    """
    looped = max(range(first.ndim), key=lambda axis: reach[axis] * (2 - (reach[axis] - 1) / first.shape[axis]))
    first, second = first.swapaxes(0, looped), second.swapaxes(0, looped)
    reach[0], reach[looped] = reach[looped], reach[0]
    remainders, taken, starts = _splits(first.shape[1:], tuple(reach[1:]))
    firsts = first.reshape(len(first), -1).take(remainders, axis=1)
    seconds = second[: reach[0]].reshape(reach[0], -1).take(taken, axis=1)
    best = firsts + seconds[0]
    buffer = np.empty_like(firsts)
    with short_buffers():
        for units in range(1, reach[0]):
            sums = np.add(firsts[:-units], seconds[units], out=buffer[:-units])
            np.maximum(best[units:], sums, out=best[units:])
    best_split = np.maximum.reduceat(best, starts, axis=1)
    return best_split.reshape(first.shape).swapaxes(0, looped).copy()


def _with_bids(table: Floats, cells: Ints, values: Floats) -> Floats:
    """The table once a buyer with these few bids has joined."""
    best = table.copy()
    for units, value in zip(cells.T.tolist(), values.tolist(), strict=True):
        target = best[tuple([slice(count, None) for count in units])]
        np.maximum(target, table[tuple([slice(-count or None) for count in units])] + value, out=target)
    return best


@lru_cache(maxsize=8)
def _splits(shape: tuple[int, ...], reach: tuple[int, ...]) -> tuple[Ints, Ints, Ints]:
    """The cells q − a and a for every a ≤ q below `reach`, ordered by q, and where each q starts."""
    whole = taken = np.zeros(1, dtype=np.intp)
    for side, most in zip(shape, reach, strict=True):
        q, a = np.tril_indices(side, m=most)
        whole, taken = (whole[:, None] * side + q).ravel(), (taken[:, None] * side + a).ravel()
    order = np.argsort(whole, kind="stable")
    return (whole - taken)[order], taken[order], np.searchsorted(whole[order], np.arange(math.prod(shape)))


def _sparse_seconds(shape: Sequence[int], bids: int) -> float:
    return bids * (2 * _CALL + _STEP * math.prod(shape))


def _dense_seconds(shape: Sequence[int], reach: Sequence[int]) -> float:
    steps = math.prod(most * (2 * side - most + 1) / 2 for side, most in zip(shape, reach, strict=True))
    return math.inf if steps / max(reach) > _MAX_UNROLLED else _CALL * (10 + max(reach)) + _STEP * steps
