"""The one market type: bids (buyer, bundle, value), held as flat arrays."""

import math
import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from celearn import bundles
from celearn.arrays import Bools, Floats, Ints, first_of
from celearn.bundles import Bits
from celearn.errors import InputError, require

Name = Hashable
Bundle = frozenset[Name]
Allocation = Ints
"""For each buyer, the position of the pair it wins, or NOTHING."""

NOTHING = -1
TOLERANCE = 1e-11
"""Differences below this fraction of a market's largest value are rounding."""

MAX_GOODS = 20_000
MAX_CELLS = 2**33
"""Pairs times goods: one bit each, so 1 GiB."""
MAX_VALUE = 1e100
"""Sums of squares stay finite below this."""


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """The buyer–bundle pairs that have a value: the paper's index set I."""

    buyers: tuple[Name, ...]
    goods: tuple[Name, ...]
    owners: Ints
    bits: Bits

    @classmethod
    def from_names(
        cls,
        pairs: Iterable[tuple[Name, Iterable[Name]]],
        *,
        buyers: Iterable[Name] = (),
        goods: Iterable[Name] = (),
    ) -> Self:
        """Index `pairs` in the order given. `buyers` and `goods` may add some that no pair names."""
        buyer_index = {buyer: i for i, buyer in enumerate(dict.fromkeys(buyers))}
        owners, contents = [], []
        for buyer, bundle in pairs:
            if isinstance(bundle, str) or not isinstance(bundle, Iterable):
                raise InputError(f"buyer {buyer!r}: a bundle is a set of goods; write {{{bundle!r}}}")
            owners.append(buyer_index.setdefault(buyer, len(buyer_index)))
            contents.append(tuple(bundle))
        names = sorted(set(chain(goods, chain.from_iterable(contents))), key=natural_order)
        check_size(pairs=len(owners), goods=len(names))
        good_index = {good: j for j, good in enumerate(names)}
        columns = np.fromiter(map(good_index.__getitem__, chain.from_iterable(contents)), dtype=np.intp)
        rows = np.repeat(np.arange(len(owners)), np.fromiter(map(len, contents), dtype=np.intp))
        bits = bundles.pack(rows, columns, shape=(len(owners), len(names)))
        return cls(tuple(buyer_index), tuple(names), np.array(owners, dtype=np.intp), bits)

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
        _, columns = bundles.entries(self.bits[positions])
        names = list(map(self.goods.__getitem__, columns.tolist()))
        start = 0
        for owner, size in zip(self.owners[positions].tolist(), self.sizes[positions].tolist(), strict=True):
            yield self.buyers[owner], names[start : start + size]
            start += size

    def describe(self, position: int) -> str:
        """A pair as error messages name it."""
        [(buyer, goods)] = self.named(np.array([position]))
        return f"buyer {buyer!r}, bundle {'+'.join(map(str, goods))!r}"

    def bits_at(self, positions: Ints) -> Bits:
        """The bundles at `positions`, kept column by column as `bundles.totals` likes them."""
        return self.bits.T.take(positions, axis=1).T

    def take(self, positions: Ints) -> "Pairs":
        """Only the pairs at `positions`, with the same buyers and goods."""
        return Pairs(self.buyers, self.goods, self.owners[positions], self.bits_at(positions))

    def first_positions(self) -> Ints:
        """For each pair, where the same buyer and bundle first occur."""
        order = np.lexsort((*self.bits.T, self.owners))
        bits, owners = self.bits[order], self.owners[order]
        starts = np.ones(len(self), dtype=bool)
        starts[1:] = (owners[1:] != owners[:-1]) | (bits[1:] != bits[:-1]).any(axis=1)
        first = np.empty_like(order)
        first[order] = order[starts][np.cumsum(starts) - 1]
        return first

    def require_distinct(self) -> None:
        """Refuse a list with no pairs, or with one of them twice."""
        require(len(self) > 0, "the market is empty; list at least one buyer and bundle")
        for position in first_of(self.first_positions() != np.arange(len(self))):
            raise InputError(f"{self.describe(position)} is listed twice; keep one")

    def is_same(self, other: "Pairs") -> bool:
        """Whether `other` lists the same pairs in the same order."""
        names = (self.buyers, self.goods) == (other.buyers, other.goods)
        return names and np.array_equal(self.owners, other.owners) and np.array_equal(self.bits, other.bits)

    def locate(self, allocation: Mapping[Name, Collection[Name]]) -> Allocation:
        """An allocation given by names, as positions."""
        positions = np.full(len(self.buyers), NOTHING)
        for buyer, bundle in allocation.items():
            require(buyer in self.buyers, f"the allocation names {buyer!r}, who is not a buyer here")
            if bundle:
                own, goods = self.by_buyer[self.buyers.index(buyer)], frozenset(bundle)
                own = own[self.sizes[own] == len(goods)]
                own = own[self.costs(np.array([float(good in goods) for good in self.goods]), own) == len(goods)]
                require(len(own) > 0, f"the allocation gives {buyer!r} a bundle that it does not list")
                positions[self.buyers.index(buyer)] = own[0]
        return positions

    def price_vector(self, prices: Mapping[Name, float]) -> Floats:
        """Prices given by names, in the order of `goods`. A missing good costs 0."""
        for good in prices.keys() - set(self.goods):
            raise InputError(f"the prices name {good!r}, which is not a good here")
        return np.array([prices.get(good, 0.0) for good in self.goods], dtype=float)

    def costs(self, prices: Floats, positions: Ints | None = None) -> Floats:
        """P(S) at linear prices, for every pair or for those at `positions`."""
        which = slice(None) if positions is None else positions
        if self.sole_goods is not None:
            return np.append(prices, 0.0)[self.sole_goods[which]]
        if 1 << len(self.goods) <= 4 * len(self if positions is None else positions):
            return bundles.subset_sums(prices).take(self._masks[which])
        return bundles.totals(self.bits if positions is None else self.bits_at(positions), prices)

    def best_by_buyer(self, amounts: Floats, *, least: float) -> Floats:
        """For each buyer, the largest of `least` and of its pairs' `amounts`."""
        best = np.full(len(self.buyers), least)
        np.maximum.at(best, self.owners, amounts)
        return best

    def sold(self, allocation: Allocation) -> Bools:
        """Which goods `allocation` hands out."""
        union = np.bitwise_or.reduce(self.bits[allocation[allocation != NOTHING]], axis=0)
        return bundles.unpack(union, len(self.goods))

    @cached_property
    def sizes(self) -> Ints:
        """|S| of every pair."""
        return np.asarray(np.bitwise_count(self.bits).sum(axis=1, dtype=np.uint16), dtype=np.intp)

    @cached_property
    def empty(self) -> Ints:
        """The positions of the pairs whose bundle is empty."""
        return np.flatnonzero(self.sizes == 0)

    @cached_property
    def by_buyer(self) -> list[Ints]:
        """The positions of each buyer's pairs."""
        counts = np.bincount(self.owners, minlength=len(self.buyers))
        return np.split(np.argsort(self.owners, kind="stable"), np.cumsum(counts)[:-1])

    @cached_property
    def _masks(self) -> Ints:
        masks = np.zeros((len(self), 8), dtype=np.uint8)
        for column in range(self.bits.shape[1]):
            masks[:, column] = self.bits[:, column]
        return masks.view("<i8").ravel()

    @cached_property
    def sole_goods(self) -> Ints | None:
        """Under unit demand, each pair's good (NOTHING for the empty bundle); otherwise None."""
        if self.sizes.max(initial=0) > 1:
            return None
        rows, columns = bundles.entries(self.bits)
        goods = np.full(len(self), NOTHING)
        goods[rows] = columns
        return goods


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Values v_i(S) on a set of pairs.

    A buyer wins at most one bid. An unlisted bundle is worth its best listed subset, and the empty
    bundle 0. Estimated values may be negative; such a bid never wins.
    """

    pairs: Pairs
    values: Floats

    @classmethod
    def from_bids(cls, bids: Iterable[tuple[Name, Iterable[Name], float]]) -> Self:
        """A market from (buyer, goods, value) triples."""
        listed = list(bids)
        pairs = Pairs.from_names((buyer, bundle) for buyer, bundle, _ in listed)
        pairs.require_distinct()
        return cls._checked(pairs, np.array([_number(value) for _, _, value in listed]))

    @classmethod
    def from_matrix(cls, values: ArrayLike) -> Self:
        """A unit-demand market with a row per buyer and a column per good, both named "0", "1", ..."""
        matrix = np.array(values, dtype=float)
        require(matrix.ndim == 2 and matrix.size > 0, "a value matrix needs rows (buyers) and columns (goods)")
        return cls._checked(_all_single_goods(*matrix.shape), matrix.ravel())

    @classmethod
    def _checked(cls, pairs: Pairs, values: Floats) -> Self:
        for position in first_of(~((values >= 0) & (values <= MAX_VALUE))):
            raise InputError(f"{pairs.describe(position)}: a bid must be a number from 0 to {MAX_VALUE:g}")
        for position in first_of((pairs.sizes == 0) & (values != 0)):
            raise InputError(f"{pairs.describe(position)}: the empty bundle is worth 0; name its goods")
        return cls(pairs, values)

    def __repr__(self) -> str:
        return f"<Market: {self.pairs.summary}>"

    def bids(self) -> Iterator[tuple[Name, Bundle, float]]:
        """Every (buyer, bundle, value)."""
        for (buyer, bundle), value in zip(self.pairs, self.values.tolist(), strict=True):
            yield buyer, bundle, value

    def welfare(self, allocation: Allocation) -> float:
        """w(S): the total value of the winning bids."""
        return float(won(self.values, allocation).sum())

    @cached_property
    def tolerance(self) -> float:
        """The largest difference in value that counts as rounding."""
        return TOLERANCE * float(np.abs(self.values).max(initial=0.0))


def won(amounts: Floats, allocation: Allocation) -> Floats:
    """For each buyer, the entry of `amounts` at the pair it wins, or 0."""
    return np.where(allocation == NOTHING, 0.0, amounts[allocation])


def numbered(count: int) -> tuple[str, ...]:
    """The names "0", "1", ... of generated buyers and goods."""
    return tuple(map(str, range(count)))


def check_size(*, pairs: int, goods: int) -> None:
    """Refuse a market past the size limits, before its arrays exist."""
    require(goods <= MAX_GOODS, f"{goods:,} goods are more than the limit of {MAX_GOODS:,}; split the market")
    require(
        pairs * goods <= MAX_CELLS,
        f"{pairs:,} bids times {goods:,} goods is more than the limit of {MAX_CELLS:,}; split the market",
    )


@lru_cache(maxsize=16)
def _all_single_goods(buyers: int, goods: int) -> Pairs:
    check_size(pairs=buyers * goods, goods=goods)
    rows = np.arange(buyers * goods)
    bits = bundles.pack(rows, rows % goods, shape=(len(rows), goods))
    return Pairs(numbered(buyers), numbered(goods), rows // goods, bits)


def natural_order(name: Name) -> tuple[str, str]:
    """Sort lot2 before lot10, and never by hash, so that results repeat from run to run."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name)), repr(name)


def _number(value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
