"""Who lists which bundle, by position. `naming` translates from the user's names."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market.bundles import Bundles
from celearn.support.arrays import Bools, Floats, Ints

Name = Hashable
Bundle = frozenset[Name]
Allocation = Ints
"""For each buyer, the position of the pair it wins, or NOTHING."""

NOTHING = -1


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """The buyer–bundle pairs that have a value: the paper's index set I."""

    buyers: tuple[Name, ...]
    goods: tuple[Name, ...]
    owners: Ints
    bundles: Bundles

    def __len__(self) -> int:
        return len(self.owners)

    def __iter__(self) -> Iterator[tuple[Name, Bundle]]:
        for buyer, goods in self.named(np.arange(len(self))):
            yield buyer, frozenset(goods)

    def __repr__(self) -> str:
        return f"<Pairs: {self.summary}>"

    @property
    def summary(self) -> str:
        """The sizes, in words."""
        return f"{len(self):,} bids by {len(self.buyers):,} buyers on {len(self.goods):,} goods"

    def named(self, positions: Ints) -> Iterator[tuple[Name, list[Name]]]:
        """The buyer and the goods, in the market's order, of each pair at `positions`."""
        _, columns = self.bundles.entries(positions)
        names = list(map(self.goods.__getitem__, columns.tolist()))
        start = 0
        for owner, size in zip(self.owners[positions].tolist(), self.sizes[positions].tolist(), strict=True):
            yield self.buyers[owner], names[start : start + size]
            start += size

    def take(self, positions: Ints) -> "Pairs":
        """Only the pairs at `positions`, with the same buyers and goods."""
        return Pairs(self.buyers, self.goods, self.owners[positions], self.bundles.take(positions))

    def first_positions(self) -> Ints:
        """For each pair, where the same buyer and bundle first occur."""
        order = np.lexsort((*self.bundles.bits.T, self.owners))
        bits, owners = self.bundles.bits[order], self.owners[order]
        starts = np.ones(len(self), dtype=bool)
        starts[1:] = (owners[1:] != owners[:-1]) | (bits[1:] != bits[:-1]).any(axis=1)
        first = np.empty_like(order)
        first[order] = order[starts][np.cumsum(starts) - 1]
        return first

    def is_same(self, other: "Pairs") -> bool:
        """Whether `other` lists the same pairs in the same order."""
        names = (self.buyers, self.goods) == (other.buyers, other.goods)
        return (
            names
            and np.array_equal(self.owners, other.owners)
            and np.array_equal(self.bundles.bits, other.bundles.bits)
        )

    def best_by_buyer(self, amounts: Floats, *, least: float) -> Floats:
        """For each buyer, the largest of `least` and of its pairs' `amounts`."""
        best = np.full(len(self.buyers), least)
        np.maximum.at(best, self.owners, amounts)
        return best

    def sold(self, allocation: Allocation) -> Bools:
        """Which goods `allocation` hands out."""
        return self.bundles.union(allocation[allocation != NOTHING])

    @property
    def sizes(self) -> Ints:
        """|S| of every pair."""
        return self.bundles.sizes

    @cached_property
    def empty(self) -> Ints:
        """The positions of the pairs whose bundle is empty."""
        return np.flatnonzero(self.sizes == 0)

    @cached_property
    def by_buyer(self) -> list[Ints]:
        """The positions of each buyer's pairs."""
        counts = np.bincount(self.owners, minlength=len(self.buyers))
        return np.split(np.argsort(self.owners, kind="stable"), np.cumsum(counts)[:-1])


def won(amounts: Floats, allocation: Allocation) -> Floats:
    """For each buyer, the entry of `amounts` at the pair it wins, or 0."""
    return np.where(allocation == NOTHING, 0.0, amounts[allocation])
