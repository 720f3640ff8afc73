"""Bundles with several units of a good.

Users see them as `Units`, in place of a frozenset of goods. For storage, each good is split into lots that hold
1, 2, 4 units and so on, and a bundle is a set of lots.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market.sparse import summed_entries
from noisy_markets.arrays import Floats, Ints
from noisy_markets.bundles import Bundles, SingleGoods
from noisy_markets.markets import Name


class Units(Mapping[Name, int]):
    """How many units of each good a bundle holds. It is hashable, and equals a dict with the same items."""

    __slots__ = ("_units",)

    def __init__(self, units: Mapping[Name, int] | Iterable[Name] = ()) -> None:
        counts = units if type(units) is dict else Counter(units)  # A Counter is slow to make, and a dict needs none.
        self._units = {good: count for good, count in counts.items() if count}

    def __getitem__(self, good: Name) -> int:
        return self._units[good]

    def __iter__(self) -> Iterator[Name]:
        return iter(self._units)

    def __len__(self) -> int:
        return len(self._units)

    def __hash__(self) -> int:
        return hash(frozenset(self._units.items()))

    def __repr__(self) -> str:
        return repr(self._units)


Bundle = frozenset[Name] | Units


def units_of(bundle: Iterable[Name]) -> Mapping[Name, int]:
    """Any bundle as a mapping. In a plain list, each mention is one unit."""
    return bundle if isinstance(bundle, Mapping) else Counter(bundle)


def spell(bundle: Iterable[Name]) -> str:
    """A bundle as files write it, such as 2*A+B, with its goods in the order given."""
    if isinstance(bundle, Mapping):
        bundle = [good if count == 1 else f"{count}*{good}" for good, count in bundle.items()]
    return "+".join(map(str, bundle))


@dataclass(frozen=True, eq=False)
class UnitBundles(Bundles):
    """A row holds each good's units in binary, with `digits[j]` bits for good j."""

    digits: Ints

    def entries(self, positions: Ints) -> tuple[Ints, Ints, Ints]:
        return self._summed(*super().entries(positions))

    def differences(self, plus: Ints, minus: Ints) -> tuple[Ints, Ints, Ints]:
        return self._summed(*super().differences(plus, minus))

    def union(self, positions: Ints) -> Ints:
        return np.unique(self._goods[super().union(positions)])

    def costs(self, prices: Floats, positions: Ints | None = None) -> Floats:
        return self._lots.costs(prices[self._goods] * self._units, positions)

    @cached_property
    def sizes(self) -> Ints:
        return self.costs(np.ones(len(self.digits))).astype(np.intp)

    @cached_property
    def _lots(self) -> Bundles:
        return Bundles(self.bits)

    @cached_property
    def _goods(self) -> Ints:
        """The good of each lot."""
        return np.repeat(np.arange(len(self.digits)), self.digits)

    @cached_property
    def _units(self) -> Ints:
        """The units in each lot."""
        first_lots = np.cumsum(self.digits) - self.digits
        return np.asarray(1 << (np.arange(len(self._goods)) - first_lots[self._goods]))

    def _summed(self, rows: Ints, lots: Ints, signs: Ints) -> tuple[Ints, Ints, Ints]:
        """From entries of lots to entries of goods."""
        return summed_entries(rows, self._goods[lots], signs * self._units[lots], width=len(self.digits))


def bundles_of(rows: Ints, goods: Ints, units: Ints | None = None, *, shape: tuple[int, int]) -> Bundles:
    """The `shape` = (bundles, goods) table in which bundle `rows[k]` holds `units[k]`, or one, of `goods[k]`.

    It takes the most compact form that can hold them.
    """
    bundle_count, good_count = shape
    sizes = np.bincount(rows, units, minlength=1)
    if sizes.max() <= 1:
        sole_goods = np.full(bundle_count, -1)
        sole_goods[rows] = goods
        return SingleGoods(sole_goods)
    if units is None or (units == 1).all():
        return Bundles.of(rows, goods, shape=shape)

    # Each good gets as many binary digits as the most units of it in any bundle need. Each digit 1 is a lot.
    _, bit_lengths = np.frexp(units)
    digits = np.ones(good_count, dtype=np.intp)
    np.maximum.at(digits, goods, bit_lengths)
    binary_units = (units[:, None] >> np.arange(digits.max())) & 1
    entries, places = np.nonzero(binary_units)
    first_lots = np.cumsum(digits) - digits
    lots = Bundles.of(rows[entries], first_lots[goods[entries]] + places, shape=(bundle_count, int(digits.sum())))
    return UnitBundles(lots.bits, digits)


def first_positions(bundles: Bundles) -> Ints:
    """For each bundle, where the same bundle first occurs. A stable sort puts each run of equal bundles in order."""
    keys = bundles.sole_goods[None] if bundles.are_singletons else bundles.bits.T
    order = np.lexsort(keys)
    sorted_bundles = keys.take(order, axis=1).T
    starts_run = np.ones(len(order), dtype=bool)
    starts_run[1:] = (sorted_bundles[1:] != sorted_bundles[:-1]).any(axis=1)
    first_of_run = order[starts_run]
    runs = np.cumsum(starts_run) - 1
    first = np.empty_like(order)
    first[order] = first_of_run[runs]
    return first


def distinct_positions(owners: Ints, bundles: Bundles) -> tuple[Ints, Ints]:
    """Where each distinct (owner, bundle) first occurs, and for each position, which of those it is."""
    keys = owners * len(owners) + first_positions(bundles)  # One number for both, since that is quicker to sort.
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, which
