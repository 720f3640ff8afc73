"""Markets, as the paper's section "Model" defines them: pairs, values and allocations.

The paper's index set I holds buyer–bundle pairs (i, S). Here those stand in a list, and a pair is known by its
position in it. So anything that the paper indexes by (i, S), such as a value or a radius, is one flat array.
"""

import weakref
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from noisy_markets.arrays import Bools, Floats, Ints, rounding
from noisy_markets.bundles import Bundles, SingleGoods
from noisy_markets.errors import InputError, is_between, require

T = TypeVar("T")
Name = Hashable
"""What a buyer or a good is called."""
Allocation = Ints
"""For each buyer, the position of the pair it wins, or NOTHING."""

NOTHING = -1
TOLERANCE = 1e-11
"""Differences below this fraction of a market's largest value are rounding."""
MAX_VALUE = 1e100
"""Sums of squares stay finite below this."""
MAX_GOODS = 20_000
MAX_CELLS = 2**33
"""Pairs times goods: one bit each, so 1 GiB."""
MAX_SINGLES = 2**27
"""Where every bundle is a single good, this limit on the pairs stands in for those two."""


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """The buyer–bundle pairs that have a value. Pair k is the buyer `owners[k]` with the k-th of `bundles`."""

    buyers: tuple[Name, ...]
    goods: tuple[Name, ...]
    owners: Ints
    bundles: Bundles
    supply: Ints
    """The units of each good, which is 1 throughout the paper."""
    _derived: dict[object, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.owners)

    def __iter__(self) -> Iterator[tuple[Name, Collection[Name]]]:
        """Each pair by name, as a buyer and a frozenset of goods."""
        for position, owner in enumerate(self.owners.tolist()):
            yield self.buyers[owner], frozenset(self.goods_at(position))

    def __repr__(self) -> str:
        return f"<Pairs: {self.summary}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle leaves out what was derived."""
        return type(self), tuple(getattr(self, part.name) for part in fields(self) if part.init)

    @property
    def summary(self) -> str:
        """The sizes, in words."""
        units = f" with {self.supply.sum():,} units" if self.has_units else ""
        return f"{len(self):,} bids by {len(self.buyers):,} buyers on {len(self.goods):,} goods{units}"

    @cached_property
    def has_units(self) -> bool:
        """Whether any good has several units."""
        return bool(self.supply.max(initial=1) > 1)

    @property
    def is_plain(self) -> bool:
        """Whether the paper's rules hold: a buyer wins one pair or walks away, and an unsold good is worth 0."""
        return True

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

    def goods_at(self, position: int) -> list[Name]:
        """The goods of one pair, or none for NOTHING."""
        return [] if position == NOTHING else [self.goods[good] for good in self.bundles.union(np.array([position]))]

    def take(self, positions: Ints) -> Self:
        """Only the pairs at `positions`, with the same buyers and goods."""
        return replace(self, owners=self.owners[positions], bundles=self.bundles.take(positions))

    def is_same(self, other: "Pairs") -> bool:
        """Whether `other` lists the same pairs in the same order."""
        return self is other or (
            (self.buyers, self.goods) == (other.buyers, other.goods)
            and np.array_equal(self.owners, other.owners)
            and np.array_equal(self.supply, other.supply)
            and self.bundles.is_same(other.bundles)
        )

    def derived(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """`function` of these pairs, worked out once. It gets a weak reference, so that it keeps nothing alive."""
        key = (function, *arguments)
        if key not in self._derived:
            self._derived[key] = function(weakref.proxy(self), *arguments)
        result: T = self._derived[key]
        return result

    def best_by_buyer(self, amounts: Floats, *, least: float) -> Floats:
        """For each buyer, the largest of `least` and of its pairs' `amounts`."""
        best = np.full(len(self.buyers), least)
        np.maximum.at(best, self.owners, amounts)
        return best

    def spread(self, amounts: Floats, *, then_once: bool = False) -> Floats:
        """Each buyer's amount at each of its pairs. With `then_once`, every amount follows once more."""
        if self._run_lengths is None:
            return np.append(amounts.take(self.owners), amounts if then_once else amounts[:0])
        if then_once:
            return np.tile(amounts, 2).repeat(np.append(self._run_lengths, np.ones_like(self._run_lengths)))
        return amounts.repeat(self._run_lengths)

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


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """The market M = (G, N, {v_i}), with v_i(S) for each of its pairs.

    A bundle that a buyer does not list is worth as much as the best listed bundle inside it, and the empty bundle is
    worth 0. An estimated value may be negative, and then never wins.
    """

    pairs: Pairs
    values: Floats

    @classmethod
    def from_matrix(cls, values: ArrayLike) -> Self:
        """Make a unit-demand market, in which each buyer wants one good.

        Args:
            values: A row for each buyer and a column for each good. A DataFrame's labels are not kept.

        Returns:
            The market. Its buyers and its goods are named "0", "1" and so on.

        Example:
            >>> from noisy_markets.markets import Market
            >>> Market.from_matrix([[5, 3], [4, 1]]).pairs.goods
            ('0', '1')
        """
        matrix = _floats(values, "a value matrix needs rows of the same length, with a real number in every cell")
        require(matrix.ndim == 2 and matrix.size > 0, "a value matrix needs rows (buyers) and columns (goods)")
        pairs_for = _all_single_goods if matrix.size <= 2**16 else _all_single_goods.__wrapped__  # Keep no large one.
        return cls(pairs_for(*matrix.shape), matrix.ravel())._checked()

    def _checked(self) -> Self:
        in_range = (self.values >= 0) & (self.values <= MAX_VALUE)
        require(bool(in_range.all()), f"every value must be a number from 0 to {MAX_VALUE:g}; correct the others")
        require(not self.values[self.pairs.empty].any(), "the empty bundle is worth 0; drop its value")
        return self

    def __repr__(self) -> str:
        return f"<Market: {self.pairs.summary}>"

    def welfare(self, allocation: Allocation) -> float:
        """w(S): what an allocation is worth to the buyers."""
        return float(won(self.values, checked_allocation(self.pairs, allocation)).sum())

    @cached_property
    def tolerance(self) -> float:
        """The largest difference in value that counts as rounding."""
        return float(rounding(np.abs(self.values).max(initial=0.0), TOLERANCE))


def from_valuations(valuations: Sequence[Mapping[frozenset[int] | tuple[int, ...], float]]) -> Market:
    """Make a market from each buyer's valuation function.

    Args:
        valuations: For each buyer, the value of each bundle that it wants. A bundle is a tuple or a frozenset of
            goods, which are numbered from 0.

    Returns:
        The market, with its pairs in the order given.

    Example:
        >>> market = from_valuations([{(0,): 3, (0, 1): 7}, {(1,): 5}])
        >>> market.pairs.owners.tolist(), market.pairs.goods_at(1), market.values.tolist()
        ([0, 0, 1], ['0', '1'], [3.0, 7.0, 5.0])
    """
    are_mappings = isinstance(valuations, Collection) and all(
        isinstance(valuation, Mapping) for valuation in valuations
    )
    require(are_mappings, "give a list that holds, for each buyer, a dict from bundles to values")
    are_bundles = all(isinstance(bundle, tuple | frozenset) for valuation in valuations for bundle in valuation)
    require(are_bundles, "a bundle is a tuple of goods; write (0,) for the good 0 alone")
    are_sets = all(len(set(bundle)) == len(bundle) for valuation in valuations for bundle in valuation)
    require(are_sets, "a bundle lists a good twice, but there is one unit of each; list it once")
    listed = [(buyer, frozenset(bundle)) for buyer, valuation in enumerate(valuations) for bundle in valuation]
    entries = [(row, good) for row, (_, bundle) in enumerate(listed) for good in bundle]
    are_numbered = all(isinstance(good, int | np.integer) and is_between(good, 0) for _, good in entries)
    require(bool(entries) and are_numbered, "list at least one bundle, as a tuple of goods that are numbered from 0")
    require(len(set(listed)) == len(listed), "a buyer lists a bundle twice; keep one")
    shape = (len(listed), max(int(good) for _, good in entries) + 1)
    check_size(pairs=shape[0], goods=shape[1])
    rows, goods = np.array(entries, dtype=np.intp).T
    owners = np.array([buyer for buyer, _ in listed])
    form = "the value of a bundle must be one real number; correct the others"
    values = _floats([value for valuation in valuations for value in valuation.values()], form)
    require(values.ndim == 1, form)
    pairs = numbered_pairs(owners, Bundles.of(rows, goods, shape=shape), buyers=len(valuations), goods=shape[1])
    return Market(pairs, values)._checked()


def _floats(values: ArrayLike, form: str) -> Floats:
    """A caller's numbers as a new array. `form` is the message if they make none."""
    try:
        require(not np.iscomplexobj(values), form)  # NumPy would drop the imaginary parts.
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(form) from error


def numbered_pairs(owners: Ints, bundles: Bundles, *, buyers: int, goods: int) -> Pairs:
    """Pairs whose buyers and goods are `numbered`, with one unit of each good."""
    return Pairs(numbered(buyers), numbered(goods), owners, bundles, np.ones(goods, dtype=np.intp))


def numbered(count: int) -> tuple[str, ...]:
    """The names "0", "1" and so on."""
    return tuple(map(str, range(count)))


@lru_cache(maxsize=16)
def _all_single_goods(buyers: int, goods: int) -> Pairs:
    """Every buyer with every good, row by row."""
    check_size(pairs=buyers * goods, goods=goods, singles=True)
    bundles = SingleGoods(np.tile(np.arange(goods), buyers))
    return numbered_pairs(np.arange(buyers).repeat(goods), bundles, buyers=buyers, goods=goods)


def check_size(*, pairs: int, goods: int, singles: bool = False) -> None:
    """Refuse a market past the size limits, before its arrays exist. With `singles`, no bundle has several goods."""
    if singles:
        require(pairs <= MAX_SINGLES, f"there are {pairs:,} bids, past the limit of {MAX_SINGLES:,}; split the market")
        return
    require(goods <= MAX_GOODS, f"there are more goods than the limit of {MAX_GOODS:,}; split the market")
    require(
        pairs * goods <= MAX_CELLS,
        f"bids times goods is at least {pairs:,} × {goods:,}, past the limit of {MAX_CELLS:,}; split the market",
    )


def require_plain(pairs: Pairs, user: str) -> None:
    """Refuse terms of sale where they would be ignored."""
    if not pairs.is_plain:
        cure = "drop those terms, or use solve, certify or learn"
        raise InputError(f"{user} takes no reserves, several wins or placing; {cure}")


def checked_allocation(pairs: Pairs, allocation: ArrayLike) -> Allocation:
    """A caller's allocation as an array, or an error if it is not feasible."""
    held = np.asarray(allocation)
    form = "an allocation gives each buyer the position of one of its own pairs (not a good), or −1 for nothing"
    require(held.shape == (len(pairs.buyers),) and held.dtype.kind == "i", form)
    winners = np.flatnonzero(held != NOTHING)
    require(held.min() >= NOTHING and held.max() < len(pairs), form)
    require(np.array_equal(pairs.owners[held[winners]], winners), form)
    require(pairs.unsold(held).min() >= 0, "the allocation gives a good to two buyers; correct it")
    return held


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
