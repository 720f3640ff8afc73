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
_MOST_CACHED_PAIRS = 2**16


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
        return True  # The toolkit's subclass, which has side constraints, may say otherwise.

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
        is_ordered_by_buyer = self.run_lengths is not None
        order = np.arange(len(self)) if is_ordered_by_buyer else np.argsort(self.owners, kind="stable")
        boundaries = np.searchsorted(self.owners.take(order), np.arange(len(self.buyers) + 1)).tolist()
        return [order[start:end] for start, end in pairwise(boundaries)]

    def goods_at(self, position: int) -> list[Name]:
        """The goods of one pair, or none for NOTHING."""
        if position == NOTHING:
            return []
        return [self.goods[good] for good in self.bundles.union(np.array([position]))]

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
        """`function(pairs, *arguments)`, cached. It gets a weak reference, so that the cache makes no cycle."""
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

    def spread(self, amounts: Floats) -> Floats:
        """For each pair, the amount of its buyer: `amounts[owners]`, but quicker."""
        if self.run_lengths is None:
            return amounts.take(self.owners)
        return amounts.repeat(self.run_lengths)

    @cached_property
    def run_lengths(self) -> Ints | None:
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
        units_left = self.unsold(np.array([position]))
        is_compatible = self.owners != self.owners[position]
        positions, goods, units = self.derived(all_entries)
        is_compatible[positions[units > units_left[goods]]] = False
        return np.asarray(is_compatible)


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
        pairs_for = _cached_unit_demand_pairs if matrix.size <= _MOST_CACHED_PAIRS else _unit_demand_pairs
        return cls(pairs_for(*matrix.shape), matrix.ravel())._checked()

    def _checked(self) -> Self:
        """This market, or an error if a caller's values are out of range."""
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
    _check_valuations(valuations)
    bundles = [bundle for valuation in valuations for bundle in valuation]
    entries = [(position, good) for position, bundle in enumerate(bundles) for good in bundle]
    good_count = max(int(good) for _, good in entries) + 1
    check_size(pairs=len(bundles), goods=good_count)
    positions, goods = np.array(entries, dtype=np.intp).T
    packed_bundles = Bundles.of(positions, goods, shape=(len(bundles), good_count))
    owners = np.array([buyer for buyer, valuation in enumerate(valuations) for _ in valuation])
    pairs = numbered_pairs(owners, packed_bundles, buyers=len(valuations), goods=good_count)

    message = "the value of a bundle must be one real number; correct the others"
    values = _floats([value for valuation in valuations for value in valuation.values()], message)
    require(values.ndim == 1, message)
    return Market(pairs, values)._checked()


def _check_valuations(valuations: Sequence[Mapping[Any, float]]) -> None:
    """Refuse anything but a list of dicts whose keys are distinct sets of numbered goods."""
    are_mappings = isinstance(valuations, Collection) and all(isinstance(entry, Mapping) for entry in valuations)
    require(are_mappings, "give a list that holds, for each buyer, a dict from bundles to values")
    bundles = [bundle for valuation in valuations for bundle in valuation]
    are_bundles = all(isinstance(bundle, tuple | frozenset) for bundle in bundles)
    require(are_bundles, "a bundle is a tuple of goods; write (0,) for the good 0 alone")
    are_sets = all(len(set(bundle)) == len(bundle) for bundle in bundles)
    require(are_sets, "a bundle lists a good twice, but there is one unit of each; list it once")
    goods = [good for bundle in bundles for good in bundle]
    are_numbered = all(isinstance(good, int | np.integer) and is_between(good, 0) for good in goods)
    require(bool(goods) and are_numbered, "list at least one bundle, as a tuple of goods that are numbered from 0")
    are_distinct = all(len(set(map(frozenset, valuation))) == len(valuation) for valuation in valuations)
    require(are_distinct, "a buyer lists a bundle twice; keep one")


def _floats(values: ArrayLike, message: str) -> Floats:
    """A caller's numbers as a new array, or an error with this `message`."""
    try:
        require(not np.iscomplexobj(values), message)  # NumPy would drop the imaginary parts.
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(message) from error


def numbered_pairs(owners: Ints, bundles: Bundles, *, buyers: int, goods: int) -> Pairs:
    """Pairs whose buyers and goods are `numbered`, with one unit of each good."""
    return Pairs(numbered(buyers), numbered(goods), owners, bundles, np.ones(goods, dtype=np.intp))


def numbered(count: int) -> tuple[str, ...]:
    """The names "0", "1" and so on."""
    return tuple(map(str, range(count)))


def _unit_demand_pairs(buyers: int, goods: int) -> Pairs:
    """Every buyer with every good, row by row."""
    check_size(pairs=buyers * goods, goods=goods, singles=True)
    bundles = SingleGoods(np.tile(np.arange(goods), buyers))
    return numbered_pairs(np.arange(buyers).repeat(goods), bundles, buyers=buyers, goods=goods)


_cached_unit_demand_pairs = lru_cache(maxsize=16)(_unit_demand_pairs)
"""The experiments draw many small markets of one shape, which then share their pairs and all that is derived."""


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
    """Refuse side constraints, which the code that the message calls `user` would ignore."""
    if not pairs.is_plain:
        hint = "drop those side constraints, or use solve, certify or learn"
        raise InputError(f"{user} takes no reserves, several wins or assignment; {hint}")


def checked_allocation(pairs: Pairs, allocation: ArrayLike) -> Allocation:
    """A caller's allocation as an array, or an error if it is not feasible."""
    positions = np.asarray(allocation)
    message = "an allocation gives each buyer the position of one of its own pairs (not a good), or −1 for nothing"
    require(positions.shape == (len(pairs.buyers),) and positions.dtype.kind == "i", message)
    require(positions.min() >= NOTHING and positions.max() < len(pairs), message)
    winners = np.flatnonzero(positions != NOTHING)
    require(np.array_equal(pairs.owners[positions[winners]], winners), message)
    require(pairs.unsold(positions).min() >= 0, "the allocation gives a good to two buyers; correct it")
    return positions


def won(amounts: Floats, allocation: Allocation) -> Floats:
    """For each buyer, the entry of `amounts` at the pair it wins, or 0."""
    return np.where(allocation == NOTHING, 0.0, amounts[allocation])


def as_allocation(pairs: Pairs, winning: Ints) -> Allocation:
    """The allocation in which the pairs at `winning` win. No two of them have the same buyer."""
    allocation = np.full(len(pairs.buyers), NOTHING)
    allocation[pairs.owners[winning]] = winning
    return allocation


def winning_pairs(allocation: Allocation) -> Ints:
    """The positions of the pairs that win, in the order of their buyers. This undoes `as_allocation`."""
    return np.asarray(allocation[allocation != NOTHING])


def all_entries(pairs: Pairs) -> tuple[Ints, Ints, Ints]:
    """(pair, good, units) for every good of every pair."""
    return pairs.bundles.entries(np.arange(len(pairs)))
