"""Who lists which bundle, by position. `naming` translates from the user's names."""

import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from celearn.market.bundles import Bundles
from celearn.market.terms import PLAIN, Terms
from celearn.market.units import Bundle, Name, Units
from celearn.support.arrays import Bools, Floats, Ints

T = TypeVar("T")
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
    supply: Ints
    """The units of each good."""
    terms: Terms = PLAIN
    _derived: dict[object, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.owners)

    def __iter__(self) -> Iterator[tuple[Name, Bundle]]:
        for buyer, goods in self.named(np.arange(len(self))):
            yield buyer, self.frozen(goods)

    def __repr__(self) -> str:
        return f"<Pairs: {self.summary}>"

    @property
    def summary(self) -> str:
        """The sizes, in words."""
        units = f" with {self.supply.sum():,} units" if self.has_units else ""
        return f"{len(self):,} bids by {len(self.buyers):,} buyers on {len(self.goods):,} goods{units}"

    @cached_property
    def has_units(self) -> bool:
        """Whether any good has several units."""
        return bool(self.supply.max(initial=1) > 1)

    def derived(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """`function` of these pairs, worked out once. It gets a weak reference, so that it keeps nothing alive."""
        key = (function, *arguments)
        if key not in self._derived:
            self._derived[key] = function(weakref.proxy(self), *arguments)
        result: T = self._derived[key]
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Pairs, (self.buyers, self.goods, self.owners, self.bundles, self.supply, self.terms)

    def frozen(self, goods: Iterable[Name]) -> Bundle:
        """A bundle in this market's type."""
        return Units(goods) if self.has_units else frozenset(goods)

    def named(self, positions: Ints) -> Iterator[tuple[Name, list[Name] | dict[Name, int]]]:
        """The buyer and the goods of some pairs. Goods come with their units if any good has several."""
        rows, columns, units = self.bundles.entries(positions)
        names = [self.goods[column] for column in columns.tolist()]
        counts = units.tolist()
        ends = np.cumsum(np.bincount(rows, minlength=len(positions))).tolist()
        start = 0
        for owner, end in zip(self.owners[positions].tolist(), ends, strict=True):
            if self.has_units:
                yield self.buyers[owner], dict(zip(names[start:end], counts[start:end], strict=True))
            else:
                yield self.buyers[owner], names[start:end]
            start = end

    def take(self, positions: Ints) -> "Pairs":
        """Only the pairs at `positions`, with the same buyers and goods."""
        return Pairs(
            self.buyers, self.goods, self.owners[positions], self.bundles.take(positions), self.supply, self.terms
        )

    def first_positions(self) -> Ints:
        """For each pair, where the same buyer and bundle first occur."""
        keys = self.owners * len(self) + self.bundles.first_positions()
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        return firsts[which]

    def is_same(self, other: "Pairs") -> bool:
        """Whether `other` lists the same pairs in the same order."""
        if self is other:
            return True
        return (
            (self.buyers, self.goods) == (other.buyers, other.goods)
            and np.array_equal(self.owners, other.owners)
            and np.array_equal(self.bundles.bits, other.bundles.bits)
            and np.array_equal(self.bundles.digits, other.bundles.digits)
            and np.array_equal(self.supply, other.supply)
        )

    def best_by_buyer(self, amounts: Floats, *, least: float) -> Floats:
        """For each buyer, the largest of `least` and of its pairs' `amounts`."""
        best = np.full(len(self.buyers), least)
        np.maximum.at(best, self.owners, amounts)
        return best

    def spread(self, amounts: Floats, *, then_once: bool = False) -> Floats:
        """Each buyer's amount at each of its pairs. With `then_once`, every amount follows once more."""
        tail = amounts if then_once else amounts[:0]
        if self._run_lengths is None:
            return np.append(amounts.take(self.owners), tail)
        repeats = np.append(self._run_lengths, np.ones(len(tail), dtype=np.intp))
        return np.repeat(np.append(amounts, tail), repeats)

    @cached_property
    def _run_lengths(self) -> Ints | None:
        """How many pairs each buyer has, if the pairs are ordered by buyer. Repeating is then quicker than look-up."""
        if (self.owners[1:] < self.owners[:-1]).any():
            return None
        return np.diff(np.searchsorted(self.owners, np.arange(len(self.buyers) + 1)))

    def unsold(self, allocation: Allocation) -> Ints:
        """The units of each good that `allocation` leaves over. Fewer than 0 make it infeasible."""
        _, goods, units = self.bundles.entries(allocation[allocation != NOTHING])
        return self.supply - np.bincount(goods, units, len(self.goods)).astype(np.intp)

    def compatible_with(self, position: int) -> Bools:
        """The pairs that can win beside the one at `position`: its submarket (Definition 6)."""
        left = self.unsold(np.array([position]))
        fits = self.owners != self.owners[position]
        rows, goods, units = self.derived(all_entries)
        fits[rows[units > left[goods]]] = False
        return np.asarray(fits)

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
        order = np.argsort(self.owners, kind="stable") if self._run_lengths is None else np.arange(len(self))
        ends = np.searchsorted(self.owners.take(order), np.arange(len(self.buyers) + 1)).tolist()
        return [order[start:end] for start, end in pairwise(ends)]


def won(amounts: Floats, allocation: Allocation) -> Floats:
    """For each buyer, the entry of `amounts` at the pair it wins, or 0."""
    return np.where(allocation == NOTHING, 0.0, amounts[allocation])


def as_allocation(pairs: Pairs, winning: Ints) -> Allocation:
    """The allocation in which the pairs at `winning` win. No two of them have the same buyer."""
    allocation = np.full(len(pairs.buyers), NOTHING)
    allocation[pairs.owners[winning]] = winning
    return allocation


def all_entries(pairs: Pairs) -> tuple[Ints, Ints, Ints]:
    """(pair, good, units) for every good of every pair."""
    return pairs.bundles.entries(np.arange(len(pairs)))


def wanted_goods(pairs: Pairs) -> list[Ints]:
    """The goods that each buyer bids on."""
    sole_goods = pairs.bundles.sole_goods
    if sole_goods is None:
        return [pairs.bundles.union(positions) for positions in pairs.by_buyer]
    by_buyer = [sole_goods[positions] for positions in pairs.by_buyer]
    return [np.sort(goods[goods != NOTHING]) for goods in by_buyer]
