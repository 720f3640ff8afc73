"""Bundles with several units of a good.

Users see them as `Units`, in place of a frozenset of goods. They are stored as sets of lots of 1, 2, 4 and so on.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.bundles import Bundles, SingleGoods
from noisy_markets.markets import Name


class Units(Mapping[Name, int]):
    """How many units of each good a bundle holds. It is hashable, and equals a dict with the same items."""

    __slots__ = ("_units",)

    def __init__(self, units: Mapping[Name, int] | Iterable[Name] = ()) -> None:
        counted = units if type(units) is dict else Counter(units)
        self._units = dict(counted) if all(counted.values()) else {good: n for good, n in counted.items() if n}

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
        cells, which = np.unique(rows * len(self.digits) + self._goods[lots], return_inverse=True)
        units = np.bincount(which, signs * self._units[lots]).astype(np.intp)
        return cells // len(self.digits), cells % len(self.digits), units


def bundles_of(rows: Ints, goods: Ints, units: Ints | None = None, *, shape: tuple[int, int]) -> Bundles:
    """The `shape` = (bundles, goods) table in which bundle `rows[k]` holds `units[k]`, or one, of `goods[k]`."""
    if np.bincount(rows, units, 1).max() <= 1:
        sole_goods = np.full(shape[0], -1)
        sole_goods[rows] = goods
        return SingleGoods(sole_goods)
    if units is None or (units == 1).all():
        return Bundles.of(rows, goods, shape=shape)
    digits = np.ones(shape[1], dtype=np.intp)
    np.maximum.at(digits, goods, np.frexp(units)[1])
    entries, places = np.nonzero((units[:, None] >> np.arange(digits.max())) & 1)
    lots = (np.cumsum(digits) - digits)[goods[entries]] + places
    return UnitBundles(Bundles.of(rows[entries], lots, shape=(shape[0], int(digits.sum()))).bits, digits)


def first_positions(bundles: Bundles) -> Ints:
    """For each bundle, where the same bundle first occurs."""
    keys = bundles.sole_goods[None] if bundles.are_singletons else bundles.bits.T
    order = np.lexsort(keys)
    in_order = keys.take(order, axis=1).T
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (in_order[1:] != in_order[:-1]).any(axis=1)
    first = np.empty_like(order)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    return first
