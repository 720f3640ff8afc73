"""The order in which buyers join the dynamic program of subsets.py, and what that order will cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from noisy_markets.arrays import Ints
from noisy_markets.markets import Pairs
from noisy_markets.welfare.tables import Goods, combine_steps, flat_index

MAX_TABLE_ENTRIES = 2**27
"""Table entries held at once: 1 GiB."""
_SEARCHED_BUYERS = 7
"""With up to this many buyers before the last, the cheapest order is found exactly."""
_COPIES = 4
"""Rearranging a table costs about this many steps per entry."""


@dataclass(frozen=True)
class BuyerOrder:
    """What the program can work out from the pairs alone. All lists follow `order`."""

    pairs: Pairs
    order: list[int]
    wanted: list[Goods]
    """The goods in any of each buyer's bundles."""

    @cached_property
    def frontiers(self) -> list[Goods]:
        """Entry k holds the goods wanted both by the first k buyers and by the rest."""
        return list(self._sweep())

    @cached_property
    def fits(self) -> bool:
        """Whether every good is a single unit, and the tables stay within MAX_TABLE_ENTRIES."""
        if self.pairs.has_units:
            return False
        stored = 0  # The entries that stay in memory for the walk back.
        largest_join = 0
        for frontier, goods in zip(self._sweep(), self.wanted, strict=False):
            stored += 2 ** len(frontier) + 2 ** len(goods)
            largest_join = max(largest_join, 2 * 2 ** len(frontier | goods))
            if stored + largest_join > MAX_TABLE_ENTRIES:
                return False
        return True

    @cached_property
    def steps(self) -> float:
        """An upper estimate of the array steps that one allocation takes."""
        total = 0.0
        for k, (buyer, goods) in enumerate(zip(self.order, self.wanted, strict=True)):
            before, after = self.frontiers[k : k + 2]
            tabulating = len(goods) * 2.0 ** len(goods)
            bid_by_bid = len(self.pairs.by_buyer[buyer]) * 2.0 ** len(before | goods)
            total += tabulating + min(combine_steps(before, goods, after), bid_by_bid)
        return total

    @cached_property
    def indices(self) -> list[Ints]:
        """Where each buyer's bundles lie in its own table."""
        return [
            flat_index(table_axes(goods), self.pairs, self.pairs.by_buyer[buyer])
            for buyer, goods in zip(self.order, self.wanted, strict=True)
        ]

    def _sweep(self) -> Iterator[Goods]:
        """The frontiers one at a time, so that `fits` can give up before they grow large."""
        last_to_want = {good: k for k, goods in enumerate(self.wanted) for good in goods}
        frontier = Goods()
        yield frontier
        for k, goods in enumerate(self.wanted):
            frontier = Goods(good for good in frontier | goods if last_to_want[good] > k)
            yield frontier


def buyer_order(pairs: Pairs) -> BuyerOrder:
    """Order the buyers. The allocation needs no table of the last, so the buyer who wants the most goods goes last."""
    return pairs.derived(_ordered)


def _ordered(pairs: Pairs) -> BuyerOrder:
    wanted = [frozenset(pairs.bundles.union(bids).tolist()) for bids in pairs.by_buyer]
    widest, *rest = sorted(range(len(wanted)), key=lambda buyer: -len(wanted[buyer]))
    if len(rest) <= _SEARCHED_BUYERS and 2 ** len(wanted[widest]) <= MAX_TABLE_ENTRIES:
        rest = _cheapest_order(rest, wanted)
    order = [*rest, widest]
    return BuyerOrder(pairs, order, [wanted[buyer] for buyer in order])


def table_axes(goods: Goods) -> tuple[int, ...]:
    """The order of a buyer's table's axes. Bit k of a flat index is then the buyer's k-th lowest good, from 0."""
    return tuple(sorted(goods, reverse=True))


class _Prefix(NamedTuple):
    """The first buyers of an order, what they cost, and the frontier that they leave."""

    steps: float
    order: list[int]
    frontier: Goods


def _cheapest_order(buyers: list[int], wanted: list[Goods]) -> list[int]:
    """The order of fewest steps, by dynamic programming over sets of buyers.

    The steps for a buyer to join depend on who has joined before, but not on their order.
    """
    cheapest: dict[tuple[int, ...], _Prefix] = {(): _Prefix(0.0, [], Goods())}
    for size in range(1, len(buyers) + 1):
        for joined in combinations(buyers, size):
            wanted_later = Goods().union(*(goods for buyer, goods in enumerate(wanted) if buyer not in joined))
            frontier = Goods().union(*(wanted[buyer] for buyer in joined)) & wanted_later
            options = []
            for k, last in enumerate(joined):
                earlier_buyers = joined[:k] + joined[k + 1 :]
                before = cheapest[earlier_buyers]
                joining = combine_steps(before.frontier, wanted[last], frontier) + _COPIES * 2.0 ** len(frontier)
                options.append(_Prefix(before.steps + joining, [*before.order, last], frontier))
            cheapest[joined] = min(options)
    return cheapest[tuple(buyers)].order
