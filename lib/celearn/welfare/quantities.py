"""Welfare for few goods, by a table over quantity vectors: entry q is the best welfare from q units or fewer."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from celearn.market import NOTHING, Allocation, Pairs
from celearn.support.arrays import Bools, Floats, Ints, short_buffers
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
        pairs = self.market.pairs
        taken, left = np.zeros(len(pairs.buyers), dtype=np.intp), pairs.supply.tolist()
        for buyer, before in zip(self._order[::-1], self._before[::-1], strict=True):
            own = self._own[buyer]
            totals = own[tuple([slice(n + 1) for n in left])] + before[tuple([slice(n, None, -1) for n in left])]
            # The first of the best holds no needless unit, so it is a bid or nothing.
            units = list(map(int, np.unravel_index(totals.argmax(), totals.shape)))
            taken[buyer], left = (
                np.ravel_multi_index(units, own.shape),
                [n - q for n, q in zip(left, units, strict=True)],
            )
        winning = np.flatnonzero(pairs.derived(_cells) == taken.take(pairs.owners))
        winning = winning[self.market.values[winning] > 0]
        allocation = np.full(len(taken), NOTHING)
        allocation[pairs.owners[winning]] = winning
        return allocation

    def submarkets(self, positions: Ints) -> Floats:
        """Join the buyers before each one to those after it."""
        pairs, welfare, after = self.market.pairs, np.empty(len(positions)), self._before[0]
        for buyer, before in zip(self._order[::-1], self._before[::-1], strict=True):
            if (own := pairs.owners[positions] == buyer).any():
                others = _combine(before, after, _useful(after[None])[0])
                welfare[own] = others.ravel()[::-1][pairs.derived(_cells)[positions[own]]]
            after = _combine(after, self._own[buyer], self._useful[buyer])
        return welfare

    @cached_property
    def _own(self) -> Floats:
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
        return _useful(self._own)

    @cached_property
    def _order(self) -> list[int]:
        """The first and the last buyer join for free, so the two with the most useful bids do."""
        *rest, widest = np.argsort(self._useful.reshape(len(self._own), -1).sum(axis=1), kind="stable").tolist()
        return [widest, *rest]

    @cached_property
    def _before(self) -> list[Floats]:
        tables = [np.zeros(self._own.shape[1:])]
        for buyer in self._order[:-1]:
            tables.append(_combine(tables[-1], self._own[buyer], self._useful[buyer]))
        return tables


def table_seconds(pairs: Pairs) -> float:
    """About how long one allocation takes, or infinity if the tables are too large."""
    if np.log2(pairs.supply + 1).sum() + math.log2(2 * len(pairs.buyers)) > math.log2(MAX_CELLS):
        return math.inf
    shape = tuple((pairs.supply + 1).tolist())
    each, dense = 8 * _CALL + _STEP * 4 * len(shape) * math.prod(shape), _dense_seconds(shape, shape)
    return sum(each + min(_sparse_seconds(shape, len(own)), dense) for own in pairs.by_buyer)


def _cells(pairs: Pairs) -> Ints:
    """Each bundle's place in a flattened table."""
    sides = pairs.supply + 1
    return pairs.bundles.costs((np.cumprod(sides[::-1])[::-1] // sides).astype(float)).astype(np.intp)


def _useful(tables: Floats) -> Bools:
    """In each of some tables, the cells in which every unit adds value; no other can win."""
    useful = tables > 0
    for axis in range(1, tables.ndim):
        along = tables.swapaxes(0, axis)
        useful.swapaxes(0, axis)[1:] &= along[1:] > along[:-1]
    return useful


def _combine(first: Floats, second: Floats, useful: Bools) -> Floats:
    """Z[q] = max over a ≤ q of first[q − a] + second[a], for tables that never fall."""
    if first.flat[-1] == 0 or second.flat[-1] == 0:
        return first if second.flat[-1] == 0 else second
    cells = np.array(np.nonzero(useful))
    reach = (cells.max(axis=1) + 1).tolist()
    if _sparse_seconds(first.shape, cells.shape[1]) < _dense_seconds(first.shape, reach):
        return _with_bids(first, cells, second[useful])
    # Python loops over the axis with most splits per cell; the others are unrolled into a list of every (q − a, a).
    longest = max(range(first.ndim), key=lambda k: reach[k] * (2 - (reach[k] - 1) / first.shape[k]))
    first, second = first.swapaxes(0, longest), second.swapaxes(0, longest)
    reach[0], reach[longest] = reach[longest], reach[0]
    kept, taken, starts = _splits(first.shape[1:], tuple(reach[1:]))
    left, right = (
        first.reshape(len(first), -1).take(kept, axis=1),
        second[: reach[0]].reshape(reach[0], -1).take(taken, axis=1),
    )
    best, sums = left + right[0], np.empty_like(left)
    with short_buffers():
        for units in range(1, reach[0]):
            np.maximum(best[units:], np.add(left[:-units], right[units], sums[: len(left) - units]), out=best[units:])
    return np.maximum.reduceat(best, starts, axis=1).reshape(first.shape).swapaxes(0, longest).copy()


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
