"""A list of bundles as rows of packed bits, and the arithmetic on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from celearn.support.arrays import Bools, Floats, Ints

Bits = NDArray[np.uint8]

_GOODS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little").astype(float)


@dataclass(frozen=True, eq=False)
class Bundles:
    """Good j is bit j % 8 of byte j // 8. Only this class knows that, so others ask for entries or costs."""

    bits: Bits
    goods: int

    @classmethod
    def of(cls, rows: Ints, goods: Ints, *, shape: tuple[int, int]) -> "Bundles":
        """The `shape` = (bundles, goods) table in which bundle `rows[k]` holds good `goods[k]`."""
        bits = np.zeros((shape[0], max(1, (shape[1] + 7) // 8)), dtype=np.uint8, order="F")
        np.bitwise_or.at(bits, (rows, goods >> 3), (1 << (goods & 7)).astype(np.uint8))
        return cls(bits, shape[1])

    def take(self, positions: Ints) -> "Bundles":
        """The bundles at `positions`, kept column by column as `costs` likes them."""
        return Bundles(self.bits.T.take(positions, axis=1).T, self.goods)

    def entries(self, positions: Ints) -> tuple[Ints, Ints]:
        """The inverse of `of` for the bundles at `positions`, ordered by bundle and then by good."""
        return _set_bits(self.bits[positions])

    def differences(self, plus: Ints, minus: Ints) -> tuple[Ints, Ints, Floats]:
        """Bundle `plus[k]` less bundle `minus[k]` as entries (k, good, ±1). Position −1 is the empty bundle."""
        first, second = (self.bits[which] * (which >= 0)[:, None] for which in (plus, minus))
        more, fewer = _set_bits(first & ~second), _set_bits(second & ~first)
        signs = np.repeat([1.0, -1.0], [len(more[0]), len(fewer[0])])
        return np.append(more[0], fewer[0]), np.append(more[1], fewer[1]), signs

    def union(self, positions: Ints) -> Bools:
        """Which goods any bundle at `positions` holds."""
        union = np.bitwise_or.reduce(self.take(positions).bits, axis=0)
        return np.unpackbits(union, count=self.goods, bitorder="little").view(np.bool_)

    def apart_from(self, position: int) -> Bools:
        """Which bundles share no good with the one at `position`."""
        return np.asarray(~(self.bits & self.bits[position]).any(axis=1))

    def costs(self, prices: Floats, positions: Ints | None = None) -> Floats:
        """P(S) at linear prices, for every bundle or for those at `positions`."""
        which = slice(None) if positions is None else positions
        if self.sole_goods is not None:
            return np.append(prices, 0.0)[self.sole_goods[which]]
        if 1 << self.goods <= 4 * len(self.bits if positions is None else positions):
            return subset_sums(prices).take(self._masks[which])
        return _totals(self.bits if positions is None else self.take(positions).bits, prices)

    @cached_property
    def sizes(self) -> Ints:
        """|S| of every bundle."""
        return np.asarray(np.bitwise_count(self.bits).sum(axis=1, dtype=np.uint16), dtype=np.intp)

    @cached_property
    def _masks(self) -> Ints:
        masks = np.zeros((len(self.bits), 8), dtype=np.uint8)
        for column in range(self.bits.shape[1]):
            masks[:, column] = self.bits[:, column]
        return masks.view("<i8").ravel()

    @cached_property
    def sole_goods(self) -> Ints | None:
        """Under unit demand, each bundle's good (−1 for the empty bundle); otherwise None."""
        if self.sizes.max(initial=0) > 1:
            return None
        rows, columns = _set_bits(self.bits)
        goods = np.full(len(self.bits), -1)
        goods[rows] = columns
        return goods


def subset_sums(weights: Floats) -> Floats:
    """Entry s is the sum of the weights at the set bits of s."""
    sums = np.zeros(1 << len(weights))
    for bit, weight in enumerate(weights):
        np.add(sums[: 1 << bit], weight, out=sums[1 << bit : 2 << bit])
    return sums


def _set_bits(bits: Bits) -> tuple[Ints, Ints]:
    rows, columns = np.nonzero(bits)
    which, offsets = np.nonzero(np.unpackbits(bits[rows, columns][:, None], axis=1, bitorder="little"))
    return rows[which], 8 * columns[which] + offsets


def _totals(bits: Bits, weights: Floats) -> Floats:
    """The sum of `weights` over each bundle's goods, by one table look-up per byte."""
    padded = np.zeros(8 * bits.shape[1])
    padded[: len(weights)] = weights
    tables = padded.reshape(-1, 8) @ _GOODS_OF_BYTE
    result: Floats = tables[0].take(bits[:, 0])
    for column in range(1, len(tables)):
        result += tables[column].take(bits[:, column])
    return result
