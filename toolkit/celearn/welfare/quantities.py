"""Welfare for few goods with many units, by dynamic programming over quantity vectors.

A *table* has an axis for each good. Its entry at the vector q is the best welfare of some buyers from q units or fewer.
The buyers are added one at a time, each by the max-plus convolution in convolution.py.
"""

import math
from functools import cached_property

import numpy as np

from celearn.market import Allocation, ExtendedPairs
from celearn.welfare.convolution import (
    CALL_SECONDS,
    CELL_SECONDS,
    convolve_quantities,
    dense_seconds,
    sparse_seconds,
    undominated,
)
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.markets import as_allocation

MAX_CELLS = 2**26
"""The most table entries that are held at once."""


class QuantityTable(AnytimeSolver):
    """An exact solver for any market whose `table_seconds` are finite."""

    @cached_property
    def allocation(self) -> Allocation:
        """Walk back from the last buyer, and give each the units that are best for it and the earlier ones together."""
        pairs = self.market.pairs
        cells_taken = np.zeros(len(pairs.buyers), dtype=np.intp)
        supply_left = pairs.supply.tolist()
        for buyer, before in zip(reversed(self._order), reversed(self._before), strict=True):
            table = self._buyer_tables[buyer]
            own_units = tuple([slice(units + 1) for units in supply_left])  # From 0 up to all that is left.
            remaining_units = tuple([slice(units, None, -1) for units in supply_left])  # From all down to 0.
            totals = table[own_units] + before[remaining_units]
            # The first maximum holds no needless unit, so it is one of the buyer's bids, or nothing.
            taken = [int(units) for units in np.unravel_index(totals.argmax(), totals.shape)]
            cells_taken[buyer] = np.ravel_multi_index(taken, table.shape)
            supply_left = [left - units for left, units in zip(supply_left, taken, strict=True)]
        winning = np.flatnonzero(pairs.derived(_bundle_cells) == cells_taken.take(pairs.owners))
        return as_allocation(pairs, winning[self.market.values[winning] > 0])

    def submarkets(self, positions: Ints) -> Floats:
        """For each buyer, join the table of the buyers before it to the table of those after it."""
        pairs = self.market.pairs
        welfare = np.empty(len(positions))
        after = self._before[0]  # The table of no buyers.
        for buyer, before in zip(reversed(self._order), reversed(self._before), strict=True):
            is_own = pairs.owners[positions] == buyer
            if is_own.any():
                [is_undominated] = undominated(after[np.newaxis])
                others = convolve_quantities(before, after, is_undominated)
                without_bundle = others.ravel()[::-1]  # The index of supply − S is the last index less that of S.
                cells = pairs.derived(_bundle_cells)[positions[is_own]]
                welfare[is_own] = without_bundle[cells]
            after = convolve_quantities(after, self._buyer_tables[buyer], self._is_undominated[buyer])
        return welfare

    def drop_tables(self) -> None:
        for name in ("_buyer_tables", "_is_undominated", "_before"):
            vars(self).pop(name, None)

    @cached_property
    def _buyer_tables(self) -> Floats:
        """The table of each buyer alone: its best bid for q units or fewer."""
        pairs = self.market.pairs
        tables = np.zeros((len(pairs.buyers), *(pairs.supply + 1)))
        cells = pairs.owners * tables[0].size + pairs.derived(_bundle_cells)
        tables.reshape(-1)[cells] = np.maximum(self.market.values, 0.0)
        for axis in range(1, tables.ndim):
            along_axis = tables.swapaxes(0, axis)
            if (along_axis[1:] < along_axis[:-1]).any():  # The test is the quicker step, and true values seldom fall.
                np.maximum.accumulate(tables, axis=axis, out=tables)
        return tables

    @cached_property
    def _is_undominated(self) -> Bools:
        return undominated(self._buyer_tables)

    @cached_property
    def _order(self) -> list[int]:
        """The order of the buyers, with the two costliest first and last.

        Joining the first to a table of zeros is free, and `allocation` never joins the last.
        """
        undominated_counts = self._is_undominated.reshape(len(self._buyer_tables), -1).sum(axis=1)
        cheapest_first = np.argsort(undominated_counts, kind="stable").tolist()
        costliest = cheapest_first.pop()
        return [costliest, *cheapest_first]

    @cached_property
    def _before(self) -> list[Floats]:
        """For each buyer in `_order`, the table of all the buyers before it."""
        tables = [np.zeros(self._buyer_tables.shape[1:])]
        for buyer in self._order[:-1]:
            tables.append(convolve_quantities(tables[-1], self._buyer_tables[buyer], self._is_undominated[buyer]))
        return tables


def table_seconds(pairs: ExtendedPairs) -> float:
    """About how long one allocation takes, or ∞ if the tables are too large."""
    table_count = 2 * len(pairs.buyers)
    log_cells = np.log2(pairs.supply + 1).sum() + math.log2(table_count)  # The count itself could overflow.
    if log_cells > math.log2(MAX_CELLS):
        return math.inf
    shape = tuple((pairs.supply + 1).tolist())
    own_table = 8 * CALL_SECONDS + CELL_SECONDS * 4 * len(shape) * math.prod(shape)  # About four passes for each axis.
    dense = dense_seconds(shape, shape)
    return sum(own_table + min(sparse_seconds(shape, len(bids)), dense) for bids in pairs.by_buyer)


def _bundle_cells(pairs: ExtendedPairs) -> Ints:
    """The index of each pair's bundle in a flattened table. It is the bundle's cost, with the strides as prices."""
    sides = pairs.supply + 1
    strides = np.cumprod(sides[::-1])[::-1] // sides
    return pairs.bundles.costs(strides.astype(float)).astype(np.intp)
