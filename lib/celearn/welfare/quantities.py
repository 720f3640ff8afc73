"""Welfare for few goods, by a table over quantity vectors: entry q is the best welfare from q units or fewer."""

import math
from functools import cached_property, lru_cache

import numpy as np

from celearn.market import NOTHING, Allocation, Pairs
from celearn.support.arrays import Floats, Ints
from celearn.welfare.solver import Solver

MAX_CELLS = 2**26
"""Table entries held at once."""
_MAX_UNROLLED = 2**22

# Rough seconds, which choose between the two ways to combine tables.
_CALL = 4e-6
_STEP = 1.2e-9


class QuantityTable(Solver):
    """Exact for any market whose `table_seconds` are finite. Buyers join one at a time."""

    @cached_property
    def allocation(self) -> Allocation:
        pairs, values = self.market.pairs, self.market.values
        cells, units = pairs.derived(_cells)
        allocation, left, cell = np.full(len(pairs.buyers), NOTHING), pairs.supply, self._before[0].size - 1
        for buyer, table in zip(self._order[::-1], self._before[::-1], strict=True):
            own = pairs.by_buyer[buyer]
            own = own[(units[:, own] <= left[:, None]).all(axis=0) & (values[own] > 0)]
            totals = values[own] + table.take(cell - cells[own])
            if len(own) and totals.max() > table.flat[cell]:
                allocation[buyer] = best = own[totals.argmax()]
                left, cell = left - units[:, best], cell - cells[best]
        return allocation

    def submarkets(self, positions: Ints) -> Floats:
        """Join the buyers before each one to those after it."""
        pairs, welfare, after = self.market.pairs, np.empty(len(positions)), self._before[0]
        for buyer, before in zip(self._order[::-1], self._before[::-1], strict=True):
            if (own := pairs.owners[positions] == buyer).any():
                welfare[own] = _combine(before, after).ravel()[::-1][pairs.derived(_cells)[0][positions[own]]]
            after = self._joined(after, buyer)
        return welfare

    @cached_property
    def _order(self) -> list[int]:
        """The first and the last buyer join for free, so the two with the highest bids, likely the richest, do."""
        tops = self.market.pairs.best_by_buyer(self.market.values, least=0.0)
        order: list[int] = np.roll(np.argsort(tops, kind="stable"), 1).tolist()
        return order

    @cached_property
    def _before(self) -> list[Floats]:
        tables = [np.zeros(self.market.pairs.supply + 1)]
        for buyer in self._order[:-1]:
            tables.append(self._joined(tables[-1], buyer))
        return tables

    def _joined(self, table: Floats, buyer: int) -> Floats:
        own = self.market.pairs.by_buyer[buyer]
        cells, values = self.market.pairs.derived(_cells)[0][own], self.market.values[own]
        if len(own) <= table.ndim:
            return _with_bids(table, cells, values)
        best = np.zeros(table.shape)
        best.flat[cells] = np.maximum(values, 0.0)
        for axis in range(table.ndim):
            np.maximum.accumulate(best, axis=axis, out=best)
        return _combine(table, best)


def table_seconds(pairs: Pairs) -> float:
    """About how long one allocation takes, or infinity if the tables are too large."""
    if np.log2(pairs.supply + 1).sum() + math.log2(len(pairs.buyers) + len(pairs.goods)) > math.log2(MAX_CELLS):
        return math.inf
    shape = tuple((pairs.supply + 1).tolist())
    return sum(8 * _CALL + min(_sparse_seconds(shape, len(own)), _dense_seconds(shape)) for own in pairs.by_buyer)


def _cells(pairs: Pairs) -> tuple[Ints, Ints]:
    """Each bundle's place in a flattened table, and its units, with a row per good."""
    sides = pairs.supply + 1
    strides = np.cumprod(sides[::-1])[::-1] // sides
    cells = pairs.bundles.costs(strides.astype(float)).astype(np.intp)
    return cells, np.array(np.unravel_index(cells, tuple(sides)), dtype=np.int32)


def _combine(first: Floats, second: Floats) -> Floats:
    """Z[q] = max over a ≤ q of first[q − a] + second[a], for tables that never fall."""
    if first.flat[-1] == 0:
        return second
    useful = second > 0
    for axis in range(second.ndim):
        along = second.swapaxes(0, axis)
        useful.swapaxes(0, axis)[1:] &= along[1:] > along[:-1]
    cells = np.flatnonzero(useful)
    if _sparse_seconds(first.shape, len(cells)) < _dense_seconds(first.shape):
        return _with_bids(first, cells, second.take(cells))
    # Python loops over the longest axis; the others are unrolled into one that lists every (q − a, a).
    longest = int(np.argmax(first.shape))
    first, second = first.swapaxes(0, longest), second.swapaxes(0, longest)
    kept, taken, starts = _splits(first.shape[1:])
    left, right = first.reshape(len(first), -1).take(kept, axis=1), second.reshape(len(first), -1).take(taken, axis=1)
    best, sums = left + right[0], np.empty_like(left)
    for units in range(1, len(first)):
        np.maximum(best[units:], np.add(left[:-units], right[units], sums[units:]), out=best[units:])
    return np.ascontiguousarray(np.maximum.reduceat(best, starts, axis=1).reshape(first.shape).swapaxes(0, longest))


def _with_bids(table: Floats, cells: Ints, values: Floats) -> Floats:
    """The table once a buyer with these bids has joined."""
    best = table.copy()
    vectors = zip(*(axis.tolist() for axis in np.unravel_index(cells, table.shape)), strict=True)
    for units, value in zip(vectors, values.tolist(), strict=True):
        target = best[tuple([slice(count, None) for count in units])]
        np.maximum(target, table[tuple([slice(-count or None) for count in units])] + value, out=target)
    return best


@lru_cache(maxsize=4)
def _splits(shape: tuple[int, ...]) -> tuple[Ints, Ints, Ints]:
    """The cells q − a and a for every a ≤ q, ordered by q, and where each q starts."""
    whole = taken = np.zeros(1, dtype=np.intp)
    for side in shape:
        q, a = np.tril_indices(side)
        whole, taken = (whole[:, None] * side + q).ravel(), (taken[:, None] * side + a).ravel()
    order = np.argsort(whole, kind="stable")
    return (whole - taken)[order], taken[order], np.searchsorted(whole[order], np.arange(math.prod(shape)))


def _sparse_seconds(shape: tuple[int, ...], bids: int) -> float:
    return bids * (2 * _CALL + _STEP * math.prod(shape))


def _dense_seconds(shape: tuple[int, ...]) -> float:
    steps = math.prod(side * (side + 1) / 2 for side in shape)
    return math.inf if steps / max(shape) > _MAX_UNROLLED else _CALL * (10 + max(shape)) + _STEP * steps
