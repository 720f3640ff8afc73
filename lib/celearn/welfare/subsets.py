"""Welfare by dynamic programming over subsets of goods, and every submarket in one more sweep.

Buyers join one at a time. A table keeps only the goods wanted both by buyers who have joined and by
buyers still to come, so the cost follows that overlap and not the number of goods.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from celearn import bundles
from celearn.arrays import Floats, Ints
from celearn.market import NOTHING, Allocation, Market, Pairs
from celearn.welfare.solver import Solver
from celearn.welfare.tables import (
    NOBODY,
    Goods,
    Table,
    best_share,
    best_subsets,
    combine,
    combine_steps,
    flat_index,
)

MAX_CELLS = 2**27
"""Table entries held at once: 1 GiB."""


@dataclass(frozen=True)
class Plan:
    """What the program can work out from the pairs alone. All lists follow `order`."""

    pairs: Pairs
    order: list[int]
    wanted: list[Goods]

    @cached_property
    def frontiers(self) -> list[Goods]:
        """Entry k holds the goods wanted both by the first k buyers and by the rest."""
        before, after = _unions(self.wanted), _unions(self.wanted[::-1])[::-1]
        return [early & late for early, late in zip(before, after, strict=True)]

    @cached_property
    def fits(self) -> bool:
        """Whether the tables stay within MAX_CELLS."""
        if sum(1 << len(goods) for goods in self.wanted) > MAX_CELLS:
            return False
        joined = [1 << len(a | b) for a, b in zip(self.frontiers, self.wanted, strict=False)]
        return sum(1 << len(goods) for goods in self.wanted + self.frontiers) + 2 * max(joined) <= MAX_CELLS

    @cached_property
    def steps(self) -> float:
        """An upper estimate of the array steps that one allocation takes."""
        total = 0.0
        for k, (buyer, goods) in enumerate(zip(self.order, self.wanted, strict=True)):
            before, after = self.frontiers[k : k + 2]
            sparse = len(self.pairs.by_buyer[buyer]) * 2.0 ** len(before | goods)
            total += len(goods) * 2.0 ** len(goods) + min(combine_steps(before, goods, after), sparse)
        return total

    @cached_property
    def indices(self) -> list[Ints]:
        """Where each buyer's bundles lie in its own table."""
        return [
            flat_index(_axes(goods), self.pairs, self.pairs.by_buyer[buyer])
            for buyer, goods in zip(self.order, self.wanted, strict=True)
        ]


@lru_cache(maxsize=1)
def plan(pairs: Pairs) -> Plan:
    """Order the buyers. The first and last join almost free, so the two widest go there."""
    unions = [np.bitwise_or.reduce(pairs.bits_at(own), axis=0) for own in pairs.by_buyer]
    wanted = [frozenset(np.flatnonzero(bundles.unpack(union, len(pairs.goods))).tolist()) for union in unions]
    widest, *rest = sorted(range(len(wanted)), key=lambda buyer: -len(wanted[buyer]))
    order = [*rest, widest]
    return Plan(pairs, order, [wanted[buyer] for buyer in order])


def own_tables(market: Market) -> list[Table]:
    """Each buyer's value for every set of its wanted goods, in the plan's order."""
    layout = plan(market.pairs)
    return [
        best_subsets(_axes(goods), index, market.values[market.pairs.by_buyer[buyer]])
        for buyer, goods, index in zip(layout.order, layout.wanted, layout.indices, strict=True)
    ]


@dataclass(frozen=True)
class SubsetProgram(Solver):
    """Exact for any market whose `plan` fits."""

    market: Market

    @cached_property
    def allocation(self) -> Allocation:
        layout = plan(self.market.pairs)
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
                taken |= set(bundles.entries(self.market.pairs.bits[[best]])[1].tolist())
        return allocation

    def submarkets(self, positions: Ints) -> Floats:
        """Join the buyers before each one to those after it, sweeping back only as far as needed."""
        layout = plan(self.market.pairs)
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
        for own, frontier in zip(self._own[:-1], plan(self.market.pairs).frontiers[1:], strict=False):
            tables.append(combine(tables[-1], own, frontier))
        return tables


def _axes(goods: Goods) -> tuple[int, ...]:
    """With the last good first, a table's index counts as bit masks do."""
    return tuple(sorted(goods, reverse=True))


def _unions(sets: Sequence[Goods]) -> list[Goods]:
    return list(accumulate(sets, operator.or_, initial=Goods()))
