"""Welfare by dynamic programming over subsets of goods, and every submarket in one more sweep.

A table gives the best welfare that a group of buyers gets from each set of goods. Say that Ana bids 3 for A and 7 for
AB, Ben bids 5 for B, and Cy bids 4 for A. Two groups join by trying every way to split each set between them:

    goods          none   A   B   AB
    Ana               0   3   0    7
    Ben               0   0   5    5
    Cy                0   4   0    4
    Ana and Ben       0   3   5    8     AB: the best of 7 + 0, 3 + 5, 0 + 0 and 0 + 5
    all three         0   4   5    9     the best welfare: A to Cy, and B to Ben

The submarket of (i, S) is a look-up in the table of everyone but i, at the goods outside S. For Cy's bid on A, that is
"Ana and Ben" at B, which is 5. One table serves all of a buyer's pairs, which is why 263,000 submarkets of LSVM take
hardly longer than one.

    >>> from noisy_markets.markets import from_valuations
    >>> best = SubsetProgram(from_valuations([{(0,): 3, (0, 1): 7}, {(1,): 5}, {(0,): 4}]))
    >>> best.welfare, best.submarkets(np.arange(4)).tolist()
    (9.0, [5.0, 0.0, 4.0, 5.0])

Buyers join one at a time. A table keeps only the goods wanted both by buyers who have joined and by buyers still to
come, so the cost follows that overlap and not the number of goods. That overlap is called the frontier, and
`buyer_order` keeps it small. `tables` and `convolution` have the arithmetic.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import NOTHING, Allocation, Market
from noisy_markets.welfare.buyer_order import buyer_order, table_axes
from noisy_markets.welfare.solver import Solver
from noisy_markets.welfare.tables import NOBODY, Goods, SubsetTable, best_subsets, combine, goods_left_to_others


def buyer_table(market: Market, k: int) -> SubsetTable:
    """The value of every set of its wanted goods, for the k-th buyer to join."""
    layout = buyer_order(market.pairs)
    values = market.values.take(market.pairs.by_buyer[layout.order[k]])
    return best_subsets(table_axes(layout.wanted[k]), layout.indices[k], values)


class _LastChoice(NamedTuple):
    """The last buyer's winning bid, or NOTHING, and the best welfare of the whole market."""

    bid: int
    welfare: float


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
            bid = self._last_choice.bid if k == len(order) - 1 else self._best_bid(k, taken)
            if bid != NOTHING:
                allocation[order[k]] = bid
                _, goods, _ = pairs.bundles.entries(np.array([bid]))
                taken |= set(goods.tolist())
        return allocation

    @property
    def welfare(self) -> float:
        return self._last_choice.welfare

    @cached_property
    def _last_choice(self) -> _LastChoice:
        """The last buyer would have the largest table, so each of its bids is tried instead."""
        pairs = self.market.pairs
        others = self._before[-1]
        last_buyer = buyer_order(pairs).order[-1]
        bids = pairs.by_buyer[last_buyer]
        welfare_by_bid = self.market.values.take(bids) + others.without(pairs, bids)
        if welfare_by_bid.max(initial=0.0) > others.with_all_goods:
            return _LastChoice(int(bids[welfare_by_bid.argmax()]), float(welfare_by_bid.max()))
        return _LastChoice(NOTHING, others.with_all_goods)

    def _best_bid(self, k: int, taken: Goods) -> int:
        """The winning bid of the k-th buyer, once the later buyers have `taken` their goods."""
        layout = buyer_order(self.market.pairs)
        table = self._buyer_tables[k]
        unavailable = taken | goods_left_to_others(table, self._before[k], taken)
        unavailable_mask = sum(1 << bit for bit, good in enumerate(reversed(table.goods)) if good in unavailable)
        bids = self.market.pairs.by_buyer[layout.order[k]]
        allowed = bids[(layout.indices[k] & unavailable_mask) == 0]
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
        after = NOBODY  # The table of the buyers after the k-th.
        for k in reversed(range(len(layout.order))):
            buyer = layout.order[k]
            if buyer in pending:
                pending.remove(buyer)
                others = combine(self._before[k], after, layout.wanted[k])
                asked = np.flatnonzero(owners == buyer)
                welfare[asked] = others.without(self.market.pairs, positions[asked])
            if not pending:
                break
            joining = self._buyer_tables[k] if k < len(self._buyer_tables) else buyer_table(self.market, k)
            after = combine(after, joining, layout.frontiers[k])
        return welfare

    @cached_property
    def _buyer_tables(self) -> list[SubsetTable]:
        """The table of each buyer alone, for all but the last to join."""
        return [buyer_table(self.market, k) for k in range(len(self.market.pairs.buyers) - 1)]

    @cached_property
    def _before(self) -> list[SubsetTable]:
        """Entry k is the table of the first k buyers together."""
        tables = [NOBODY]
        frontiers = buyer_order(self.market.pairs).frontiers[1:]
        for table, frontier in zip(self._buyer_tables, frontiers, strict=False):
            tables.append(combine(tables[-1], table, frontier))
        return tables
