"""The library's pairs, extended by side constraints and by several units of a good."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from celearn.market.sparse import summed_entries
from celearn.market.units import Bundle, Units, spell
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import Name, Pairs


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """The rules of a market beyond the paper's, by default none. The package `side_constraints` carries them out."""

    reserve: Floats | None = None
    """The least that the seller takes for a unit of each good."""
    wins: Floats | None = None
    """Each buyer's capacity: how many of its bids it may win. ∞ is any number, and None is one each."""
    place_all: bool = False
    """Whether the market is an assignment, in which everyone who fits gets a good, and nobody may walk away."""
    lower_is_better: bool = False
    """Whether the numbers are ranks or costs."""
    are_ranks: bool = False
    """Whether the numbers are choices or ordinals. With several wins, serving everyone then comes before the total."""
    look_like_ranks: bool = False
    """Whether they looked like ranks in their file, before any good was taken off sale. Only the display heeds this."""
    total: float | None = None
    """What the payments of an assignment must add up to. It holds for one call, and is never stored."""


@dataclass(frozen=True, eq=False, repr=False)
class ExtendedPairs(Pairs):
    """A market without its values: the library's (buyer, bundle) `Pairs`, with the market's side constraints.

    Iterating gives each (buyer, bundle) by name. `naming` translates the other way, from names to positions.
    """

    side_constraints: SideConstraints = SideConstraints()

    @property
    def is_plain(self) -> bool:
        """Whether the paper's rules hold: no reserves, one win each, and no assignment.

        This asks more than the "plain market" of a `Rewrite`, which keeps several wins and assignment.
        """
        constraints = self.side_constraints
        return constraints.reserve is None and constraints.wins is None and not constraints.place_all

    @property
    def outside_option(self) -> float:
        """The utility of winning nothing: 0, or −∞ where everyone who fits must be assigned a good."""
        return -np.inf if self.side_constraints.place_all else 0.0

    @cached_property
    def wins(self) -> Floats:
        """Each buyer's capacity: how many of its bids it may win."""
        if self.side_constraints.wins is None:
            return np.ones(len(self.buyers))
        return self.side_constraints.wins

    @property
    def most_winning(self) -> int:
        """No allocation holds more bids than this."""
        return int(min(len(self), self.supply.sum(), self.wins.sum()))

    def sum_by_buyer(self, amounts: Floats, positions: Ints) -> Floats:
        """Each buyer's total of the `amounts` of its pairs, among those at `positions`."""
        return np.bincount(self.owners[positions], amounts[positions], len(self.buyers)).astype(float)

    def count_by_buyer(self, positions: Ints) -> Ints:
        """How many of the pairs at `positions` are each buyer's."""
        return np.bincount(self.owners[positions], minlength=len(self.buyers))

    def bids_within(self, buyer: int, units: Ints) -> Ints:
        """The positions of the buyer's pairs whose bundles hold no more of any good than `units`."""
        positions = self.by_buyer[buyer]
        positions = positions[self.sizes[positions] <= units.sum()]
        if self.has_units:
            rows, goods, needed = self.bundles.entries(positions)
            return np.delete(positions, rows[needed > units[goods]])
        # A quicker way for single units: if each missing good costs 1, a bundle is within `units` when it costs 0.
        goods_missing = self.bundles.costs(np.where(units, 0.0, 1.0), positions)
        return np.compress(goods_missing == 0, positions)

    # From positions to names.

    def __iter__(self) -> Iterator[tuple[Name, Bundle]]:
        for buyer, goods in self.named(np.arange(len(self))):
            yield buyer, self.frozen(goods)

    def named(self, positions: Ints) -> Iterator[tuple[Name, list[Name] | dict[Name, int]]]:
        """The buyer and the goods of some pairs, in the goods' order. Units come too, if the market `has_units`."""
        rows, goods, units = self.bundles.entries(positions)
        names = [self.goods[good] for good in goods.tolist()]
        counts = units.tolist()
        entries_by_pair = np.bincount(rows, minlength=len(positions))
        spans = pairwise([0, *np.cumsum(entries_by_pair).tolist()])
        for owner, (start, end) in zip(self.owners[positions].tolist(), spans, strict=True):
            if self.has_units:
                yield self.buyers[owner], dict(zip(names[start:end], counts[start:end], strict=True))
            else:
                yield self.buyers[owner], names[start:end]

    def frozen(self, goods: Iterable[Name]) -> Bundle:
        """These goods as a bundle that users see: `Units` if any good has several, or else a frozenset."""
        return Units(goods) if self.has_units else frozenset(goods)

    def describe(self, position: int) -> str:
        """A pair as error messages name it."""
        [(buyer, goods)] = self.named(np.array([position]))
        return f"buyer {buyer!r}, bundle {spell(goods)!r}"

    def holdings(self, winning: Ints) -> list[Bundle]:
        """All the goods that each buyer gets by the bids at `winning`."""
        rows, goods, units = self.bundles.entries(winning)
        owners = self.owners[winning[rows]]
        if self.bundles.are_singletons and self.side_constraints.wins is None:
            return self._one_good_each(owners, goods)
        held: list[dict[Name, int]] = [{} for _ in self.buyers]
        owners, goods, units = summed_entries(owners, goods, units, width=len(self.goods))
        for owner, good, count in zip(owners.tolist(), goods.tolist(), units.tolist(), strict=True):
            held[owner][self.goods[good]] = count
        return [self.frozen(bundle) for bundle in held]

    def _one_good_each(self, owners: Ints, goods: Ints) -> list[Bundle]:
        """The `holdings` where `owners[k]` gets `goods[k]`. Many buyers share one bundle object, which saves time."""
        bundle_of_good = [self.frozen({good: 1}) for good in self.goods]
        holdings = [self.frozen({})] * len(self.buyers)
        for owner, good in zip(owners.tolist(), goods.tolist(), strict=True):
            holdings[owner] = bundle_of_good[good]
        return holdings


def extended(pairs: Pairs) -> ExtendedPairs:
    """Pairs from the paper's library as the toolkit's. They share their arrays."""
    if isinstance(pairs, ExtendedPairs):
        return pairs
    return pairs.derived(_extended)


def _extended(pairs: Pairs) -> ExtendedPairs:
    return ExtendedPairs(pairs.buyers, pairs.goods, pairs.owners, pairs.bundles, pairs.supply)


def rewritten_pairs(pairs: ExtendedPairs) -> ExtendedPairs:
    """The pairs of a `Rewrite`'s plain market: without reserves and `lower_is_better`, which it moves into the values.

    Several wins and assignment stay, for the solvers to handle. So the result need not be `is_plain`.
    """
    if pairs.is_plain:
        return pairs
    return pairs.derived(_without_reserves_and_signs)


def _without_reserves_and_signs(pairs: ExtendedPairs) -> ExtendedPairs:
    constraints = replace(pairs.side_constraints, reserve=None, lower_is_better=False)
    return ExtendedPairs(pairs.buyers, pairs.goods, pairs.owners, pairs.bundles, pairs.supply, constraints)
