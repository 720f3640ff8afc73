"""Pairs under the user's names and terms of sale. `naming` translates from those names to positions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from celearn.market.units import Bundle, Units, spell
from noisy_markets import markets
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import Name


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of a sale, by default none. The folder `terms` rewrites them into a plain market and back."""

    reserve: Floats | None = None
    """The least that the seller takes for a unit of each good."""
    wins: Floats | None = None
    """How many of its bids each buyer may win; ∞ is any number."""
    place_all: bool = False
    lower_is_better: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Pairs(markets.Pairs):
    """Iterating gives each (buyer, bundle) by name."""

    terms: Terms = Terms()

    @property
    def is_plain(self) -> bool:
        return self.terms.reserve is None and self.terms.wins is None and not self.terms.place_all

    def __iter__(self) -> Iterator[tuple[Name, Bundle]]:
        for buyer, goods in self.named(np.arange(len(self))):
            yield buyer, self.frozen(goods)

    def sum_by_buyer(self, amounts: Floats, winning: Ints) -> Floats:
        """Each buyer's total over its pairs among those at `winning`."""
        return np.bincount(self.owners[winning], amounts[winning], len(self.buyers)).astype(float)

    def frozen(self, goods: Iterable[Name]) -> Bundle:
        """A bundle in this market's type."""
        return Units(goods) if self.has_units else frozenset(goods)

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
        start = 0
        for owner, end in zip(self.owners[positions].tolist(), ends, strict=True):
            if self.has_units:
                yield self.buyers[owner], dict(zip(names[start:end], counts[start:end], strict=True))
            else:
                yield self.buyers[owner], names[start:end]
            start = end


def extended(pairs: markets.Pairs) -> Pairs:
    """Pairs from the paper's library as the toolkit's. They share their arrays."""
    return pairs if isinstance(pairs, Pairs) else pairs.derived(_without_terms)


def plain_pairs(pairs: Pairs) -> Pairs:
    """The same pairs without their terms."""
    return pairs if pairs.is_plain else pairs.derived(_without_terms)


def _without_terms(pairs: markets.Pairs) -> Pairs:
    return Pairs(pairs.buyers, pairs.goods, pairs.owners, pairs.bundles, pairs.supply)
