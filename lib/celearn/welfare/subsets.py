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


def own_tables(market: Market) -> list[Table]:
    """Each buyer's value for every set of its wanted goods, in the order of joining."""
    layout = buyer_order(market.pairs)
    return [
        best_subsets(table_axes(goods), index, market.values[market.pairs.by_buyer[buyer]])
        for buyer, goods, index in zip(layout.order, layout.wanted, layout.indices, strict=True)
    ]


class SubsetProgram(Solver):
    """Exact for any market whose `buyer_order` fits."""

    @cached_property
    def allocation(self) -> Allocation:
        layout = buyer_order(self.market.pairs)
        allocation = np.full(len(layout.order), NOTHING)
        taken: Goods = frozenset()
        for k in reversed(range(len(layout.order))):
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
            after = combine(after, self._own[k], layout.frontiers[k])
        return welfare

    @cached_property
    def _own(self) -> list[Table]:
        return own_tables(self.market)

    @cached_property
    def _before(self) -> list[Table]:
        tables = [NOBODY]
        for own, frontier in zip(self._own[:-1], buyer_order(self.market.pairs).frontiers[1:], strict=False):
            tables.append(combine(tables[-1], own, frontier))
        return tables
