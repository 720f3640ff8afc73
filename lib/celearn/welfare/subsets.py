"""Welfare by dynamic programming over subsets of goods, and every submarket in one more sweep.

Buyers join one at a time. A table keeps only the goods wanted both by buyers who have joined and by
buyers still to come, so the cost follows that overlap and not the number of goods.
"""

from functools import cached_property

import numpy as np

from celearn.market import NOTHING, Allocation, Market
from celearn.support.arrays import Floats, Ints
from celearn.welfare.buyer_order import buyer_order, table_axes
from celearn.welfare.solver import Solver
from celearn.welfare.subset_tables import (
    NOBODY,
    Goods,
    Table,
    best_share,
    best_subsets,
    combine,
)


def own_table(market: Market, k: int) -> Table:
    """The value of every set of its wanted goods, for the k-th buyer to join."""
    layout = buyer_order(market.pairs)
    values = market.values.take(market.pairs.by_buyer[layout.order[k]])
    return best_subsets(table_axes(layout.wanted[k]), layout.indices[k], values)


class SubsetProgram(Solver):
    """Exact for any market whose `buyer_order` fits."""

    @cached_property
    def allocation(self) -> Allocation:
        layout = buyer_order(self.market.pairs)
        allocation = np.full(len(layout.order), NOTHING)
        taken: Goods = frozenset()
        # The last buyer has the widest table, and needs none: each of its bids is tried against all the others.
        positions = self.market.pairs.by_buyer[layout.order[-1]]
        totals = self.market.values.take(positions) + self._before[-1].without(self.market.pairs, positions)
        if totals.max(initial=0.0) > self._before[-1].values.flat[-1]:
            allocation[layout.order[-1]] = best = positions[totals.argmax()]
            taken = Goods(self.market.pairs.bundles.entries(np.array([best]))[1].tolist())
        for k in reversed(range(len(layout.order) - 1)):
            own = self._own[k]
            barred = taken | best_share(own, self._before[k], taken)
            mask = sum(1 << bit for bit, good in enumerate(reversed(own.goods)) if good in barred)
            positions = self.market.pairs.by_buyer[layout.order[k]]
            allowed = positions[layout.indices[k] & mask == 0]
            values = self.market.values[allowed]
            if values.max(initial=0.0) > 0:
                allocation[layout.order[k]] = best = allowed[values.argmax()]
                taken |= set(self.market.pairs.bundles.entries(np.array([best]))[1].tolist())
        return allocation

    def submarkets(self, positions: Ints) -> Floats:
        """Join the buyers before each one to those after it, sweeping back only as far as needed."""
        layout = buyer_order(self.market.pairs)
        owners = self.market.pairs.owners[positions]
        pending = set(np.flatnonzero(np.bincount(owners)).tolist())
        welfare = np.empty(len(positions))
        after = NOBODY
        for k in reversed(range(len(layout.order))):
            if layout.order[k] in pending:
                pending.remove(layout.order[k])
                others = combine(self._before[k], after, layout.wanted[k])
                own = np.flatnonzero(owners == layout.order[k])
                welfare[own] = others.without(self.market.pairs, positions[own])
            if not pending:
                break
            joining = self._own[k] if k < len(self._own) else own_table(self.market, k)
            after = combine(after, joining, layout.frontiers[k])
        return welfare

    @cached_property
    def _own(self) -> list[Table]:
        """All but the last buyer's."""
        return [own_table(self.market, k) for k in range(len(self.market.pairs.buyers) - 1)]

    @cached_property
    def _before(self) -> list[Table]:
        tables = [NOBODY]
        for own, frontier in zip(self._own, buyer_order(self.market.pairs).frontiers[1:], strict=False):
            tables.append(combine(tables[-1], own, frontier))
        return tables
