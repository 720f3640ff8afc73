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


def buyer_table(market: Market, k: int) -> Table:
    """The value of every set of its wanted goods, for the k-th buyer to join."""
    layout = buyer_order(market.pairs)
    values = market.values.take(market.pairs.by_buyer[layout.order[k]])
    return best_subsets(table_axes(layout.wanted[k]), layout.indices[k], values)


class SubsetProgram(Solver):
    """Exact for any market whose `buyer_order` fits."""

    @cached_property
    def allocation(self) -> Allocation:
        """Walk back from the last buyer, and give each its best bid that leaves the earlier ones their best."""
        pairs = self.market.pairs
        order = buyer_order(pairs).order
        allocation = np.full(len(order), NOTHING)
        taken = Goods()
        for k in reversed(range(len(order))):
            bid = self._last_buyers_bid() if k == len(order) - 1 else self._best_bid(k, taken)
            if bid != NOTHING:
                allocation[order[k]] = bid
                _, goods, _ = pairs.bundles.entries(np.array([bid]))
                taken |= set(goods.tolist())
        return allocation

    def _last_buyers_bid(self) -> int:
        """The last buyer would have the widest table, and needs none: each bid is tried against all the others."""
        pairs = self.market.pairs
        others = self._before[-1]
        bids = pairs.by_buyer[buyer_order(pairs).order[-1]]
        totals = self.market.values.take(bids) + others.without(pairs, bids)
        if totals.max(initial=0.0) > others.values.flat[-1]:
            return int(bids[totals.argmax()])
        return NOTHING

    def _best_bid(self, k: int, taken: Goods) -> int:
        """The winning bid of the k-th buyer, once the later buyers have `taken` their goods."""
        layout = buyer_order(self.market.pairs)
        table = self._buyer_tables[k]
        barred = taken | best_share(table, self._before[k], taken)
        barred_bits = sum(1 << bit for bit, good in enumerate(reversed(table.goods)) if good in barred)
        bids = self.market.pairs.by_buyer[layout.order[k]]
        allowed = bids[(layout.indices[k] & barred_bits) == 0]
        values = self.market.values[allowed]
        if values.max(initial=0.0) > 0:
            return int(allowed[values.argmax()])
        return NOTHING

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
                asked = np.flatnonzero(owners == layout.order[k])
                welfare[asked] = others.without(self.market.pairs, positions[asked])
            if not pending:
                break
            joining = self._buyer_tables[k] if k < len(self._buyer_tables) else buyer_table(self.market, k)
            after = combine(after, joining, layout.frontiers[k])
        return welfare

    @cached_property
    def _buyer_tables(self) -> list[Table]:
        """All but the last buyer's."""
        return [buyer_table(self.market, k) for k in range(len(self.market.pairs.buyers) - 1)]

    @cached_property
    def _before(self) -> list[Table]:
        """Entry k is the table of the first k buyers together."""
        tables = [NOBODY]
        frontiers = buyer_order(self.market.pairs).frontiers[1:]
        for table, frontier in zip(self._buyer_tables, frontiers, strict=False):
            tables.append(combine(tables[-1], table, frontier))
        return tables
