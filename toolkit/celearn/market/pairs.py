"""Pairs under the user's names and terms of sale. `naming` translates from those names to positions."""

import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from celearn.market.units import Bundle, Units, spell
from noisy_markets import markets
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import Name

BidSet = tuple[int, ...]
"""The positions of some bids of one buyer."""


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """The terms of a sale, by default none. The folder `terms` rewrites them into a plain market and back."""

    reserve: Floats | None = None
    """The least that the seller takes for a unit of each good."""
    wins: Floats | None = None
    """How many of its bids each buyer may win; ∞ is any number."""
    place_all: bool = False
    lower_is_better: bool = False
    are_ranks: bool = False
    """Whether the numbers are choices or ordinals. With several wins, serving everyone then comes before the total."""
    look_like_ranks: bool = False
    """Whether they did in their file, before any good was taken off sale. It only changes how a result is shown."""
    total: float | None = None
    """What the payments of an assignment must add up to. It holds for one call, and is never stored."""


@dataclass(frozen=True, eq=False, repr=False)
class ExtendedPairs(markets.Pairs):
    """Iterating gives each (buyer, bundle) by name."""

    side_constraints: SideConstraints = SideConstraints()

    @property
    def is_plain(self) -> bool:
        return (
            self.side_constraints.reserve is None
            and self.side_constraints.wins is None
            and not self.side_constraints.place_all
        )

    @property
    def outside_option(self) -> float:
        """The utility of winning nothing: 0, or −∞ where everyone who fits must be assigned a good."""
        return -np.inf if self.side_constraints.place_all else 0.0

    @cached_property
    def wins(self) -> Floats:
        """How many of its bids each buyer may win."""
        return np.ones(len(self.buyers)) if self.side_constraints.wins is None else self.side_constraints.wins

    @property
    def most_winning(self) -> int:
        """No allocation holds more bids than this."""
        return int(min(len(self), self.supply.sum(), self.wins.sum()))

    def __iter__(self) -> Iterator[tuple[Name, Bundle]]:
        for buyer, goods in self.named(np.arange(len(self))):
            yield buyer, self.frozen(goods)

    def sum_by_buyer(self, amounts: Floats, winning: Ints) -> Floats:
        """Each buyer's total over its pairs among those at `winning`."""
        return np.bincount(self.owners[winning], amounts[winning], len(self.buyers)).astype(float)

    def count_by_buyer(self, positions: Ints) -> Ints:
        """How many of the pairs at `positions` are each buyer's."""
        return np.bincount(self.owners[positions], minlength=len(self.buyers))

    def bids_within(self, buyer: int, units: Ints) -> Ints:
        """The positions of the buyer's pairs whose bundles hold no more of any good than `units`."""
        positions = self.by_buyer[buyer]
        positions = positions[self.sizes[positions] <= units.sum()]
        if not self.has_units:
            return np.compress(self.bundles.costs(np.where(units, 0.0, 1.0), positions) == 0, positions)
        rows, goods, needed = self.bundles.entries(positions)
        return np.delete(positions, rows[needed > units[goods]])

    def sets_of(self, bids: Ints, supply: Ints, most: int) -> list[BidSet] | None:
        """Every set of one buyer's `bids` that it could win from `supply`, or None if there are more than `most`."""
        if not 0 < len(bids) <= most:
            return None if len(bids) else []
        needs, room = self.needs(bids, supply)
        sets: list[BidSet] = [()]
        left = room[None]
        for bid, need in zip(bids.tolist(), needs, strict=True):
            fitting = np.flatnonzero((left >= need).all(axis=1))
            sets += [(*sets[k], bid) for k in fitting.tolist()]
            left = np.vstack([left, left[fitting] - need])
            if len(sets) > most + 1:
                return None
        return sets[1:]

    def best_value(self, bids: Ints, values: Floats, supply: Ints) -> float:
        """The most that any of those sets is worth. Sets that leave the same units are one, so few need be kept."""
        if self.bundles.are_singletons or self.wins_among(bids) <= 1:
            offers = values[bids[self.sizes[bids] > 0]].clip(min=self.outside_option)
            return float(np.sort(offers)[::-1][: self.wins_among(bids)].sum())
        needs, room = self.needs(bids, supply)
        best = {tuple(room.tolist()): 0.0}
        for need, value in zip(needs.tolist(), values[bids].tolist(), strict=True):
            for left, worth in list(best.items()):
                rest = tuple(map(operator.sub, left, need))
                if min(rest) >= 0:
                    best[rest] = max(best.get(rest, 0.0), worth + value)
        return max(best.values())

    def needs(self, bids: Ints, supply: Ints) -> tuple[Ints, Ints]:
        """What each bid takes, and what there is, of the goods that the bids want and then of their buyer's wins."""
        rows, goods, units = self.bundles.entries(bids)
        wanted, columns = np.unique(goods, return_inverse=True)
        needs = np.zeros((len(bids), len(wanted) + 1), dtype=np.intp)
        needs[rows, columns], needs[:, -1] = units, 1
        return needs, np.append(supply[wanted], self.wins_among(bids))

    def wins_among(self, bids: Ints) -> int:
        """How many of one buyer's bids it may win."""
        return int(min(self.wins[self.owners[bids]].max(initial=0), len(bids)))

    def frozen(self, goods: Iterable[Name]) -> Bundle:
        """A bundle in this market's type."""
        return Units(goods) if self.has_units else frozenset(goods)

    def holdings(self, winning: Ints) -> list[Bundle]:
        """Each buyer's goods by name."""
        rows, goods, units = self.bundles.entries(winning)
        owners = self.owners[winning[rows]]
        if self.bundles.are_singletons and self.side_constraints.wins is None:  # Many buyers then share one bundle.
            bundles = [*(self.frozen({good: 1}) for good in self.goods), self.frozen({})]
            chosen = np.full(len(self.buyers), -1)
            chosen[owners] = goods
            return [bundles[good] for good in chosen.tolist()]
        held: list[dict[Name, int]] = [{} for _ in self.buyers]
        cells, which = np.unique(owners * len(self.goods) + goods, return_inverse=True)
        counts = np.bincount(which, units).astype(np.intp)
        holders, held_goods = np.divmod(cells, len(self.goods))
        for owner, good, count in zip(holders.tolist(), held_goods.tolist(), counts.tolist(), strict=True):
            held[owner][self.goods[good]] = count
        return [self.frozen(own) for own in held]

    def describe(self, position: int) -> str:
        """A pair as error messages name it."""
        [(buyer, goods)] = self.named(np.array([position]))
        return f"buyer {buyer!r}, bundle {spell(goods)!r}"

    def named(self, positions: Ints) -> Iterator[tuple[Name, list[Name] | dict[Name, int]]]:
        """The buyer and the goods of some pairs. Goods come with their units if any good has several."""
        rows, columns, units = self.bundles.entries(positions)
        names = [self.goods[column] for column in columns.tolist()]
        counts = units.tolist()
        ends = np.cumsum(np.bincount(rows, minlength=len(positions))).tolist()
        for owner, (start, end) in zip(self.owners[positions].tolist(), pairwise([0, *ends]), strict=True):
            if self.has_units:
                yield self.buyers[owner], dict(zip(names[start:end], counts[start:end], strict=True))
            else:
                yield self.buyers[owner], names[start:end]


def extended(pairs: markets.Pairs) -> ExtendedPairs:
    """Pairs from the paper's library as the toolkit's. They share their arrays."""
    return pairs if isinstance(pairs, ExtendedPairs) else pairs.derived(_with_search_constraints)


def plain_pairs(pairs: ExtendedPairs) -> ExtendedPairs:
    """The same pairs with only the terms that a search sees to by itself: wins and placing."""
    return pairs if pairs.is_plain else pairs.derived(_with_search_constraints)


def _with_search_constraints(pairs: markets.Pairs) -> ExtendedPairs:
    terms = replace(getattr(pairs, "side_constraints", SideConstraints()), reserve=None, lower_is_better=False)
    return ExtendedPairs(pairs.buyers, pairs.goods, pairs.owners, pairs.bundles, pairs.supply, terms)
