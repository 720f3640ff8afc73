"""A list of bundles as rows of packed bits, and the arithmetic on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from celearn.support.arrays import Floats, Ints

Bits = NDArray[np.uint8]

_GLANCE = 4
"""A few bundles usually show that a market is not unit demand."""
_GOODS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little").astype(float)


@dataclass(frozen=True, eq=False)
class Bundles:
    """A row holds each good's units in binary, `digits[j]` bits for good j. Sets of goods need one bit each.

    Bit c of a row is bit c % 8 of its byte c // 8. Other modules ask for entries or costs, and never see that.
    """

    bits: Bits
    digits: Ints

    @classmethod
    def of(cls, rows: Ints, goods: Ints, units: Ints | None = None, *, shape: tuple[int, int]) -> "Bundles":
        """The `shape` = (bundles, goods) table in which bundle `rows[k]` holds `units[k]`, or one, of `goods[k]`."""
        bundle_count, good_count = shape
        digits = np.ones(good_count, dtype=np.intp)
        columns = goods
        if units is not None:
            bit_lengths = np.frexp(units)[1]
            np.maximum.at(digits, goods, bit_lengths)
            binary = (units[:, None] >> np.arange(digits.max(initial=1))) & 1
            entries, places = np.nonzero(binary)
            first_columns = np.cumsum(digits) - digits
            rows = rows[entries]
            columns = first_columns[goods[entries]] + places
        byte_count = max(1, (int(digits.sum()) + 7) // 8)
        bits = np.zeros((bundle_count, byte_count), dtype=np.uint8, order="F")
        cells = (columns >> 3) * bundle_count + rows
        np.bitwise_or.at(bits.T.reshape(-1), cells, 1 << (columns & 7).astype(np.uint8))
        return cls(bits, digits)

    def take(self, positions: Ints) -> "Bundles":
        """The bundles at `positions`."""
        return Bundles(self._bits_at(positions), self.digits)

    def first_positions(self) -> Ints:
        """For each bundle, where the same bundle first occurs."""
        order = np.lexsort(self.bits.T)
        in_order = self._bits_at(order)
        is_new = np.ones(len(order), dtype=bool)
        is_new[1:] = (in_order[1:] != in_order[:-1]).any(axis=1)
        first = np.empty_like(order)
        first[order] = order[is_new][np.cumsum(is_new) - 1]
        return first

    def entries(self, positions: Ints) -> tuple[Ints, Ints, Ints]:
        """The inverse of `of` for the bundles at `positions`, ordered by bundle and then by good."""
        rows, columns = _set_bits(self.bits[positions])
        return self._summed(rows, columns, np.ones_like(rows))

    def differences(self, plus: Ints, minus: Ints) -> tuple[Ints, Ints, Ints]:
        """Bundle `plus[k]` less bundle `minus[k]` as entries (k, good, units). Position −1 is the empty bundle."""
        first, second = self.bits[plus], self.bits[minus]
        first[plus < 0] = 0
        second[minus < 0] = 0
        added_rows, added_columns = _set_bits(first & ~second)
        removed_rows, removed_columns = _set_bits(second & ~first)
        signs = np.repeat([1, -1], [len(added_rows), len(removed_rows)])
        return self._summed(np.append(added_rows, removed_rows), np.append(added_columns, removed_columns), signs)

    def union(self, positions: Ints) -> Ints:
        """The goods that any bundle at `positions` holds, in order."""
        union = np.bitwise_or.reduce(self._bits_at(positions), axis=0)
        goods = self._goods[_set_bits(union[None])[1]]
        return goods if self._are_sets else np.flatnonzero(np.bincount(goods))

    def costs(self, prices: Floats, positions: Ints | None = None) -> Floats:
        """P(S) at linear prices, for every bundle or for those at `positions`."""
        selection = slice(None) if positions is None else positions
        if self.sole_goods is not None:
            return np.append(prices, 0.0)[self.sole_goods[selection]]
        bit_prices = prices if self._are_sets else prices[self._goods] * self._units
        count = len(self.bits) if positions is None else len(positions)
        if 2 ** len(bit_prices) <= 4 * count:  # Then it is quicker to price every possible bundle.
            return subset_sums(bit_prices).take(self._masks[selection])
        return _totals(self.bits if positions is None else self._bits_at(positions), bit_prices)

    @cached_property
    def sizes(self) -> Ints:
        """|S|, the units in all, of every bundle."""
        if self._are_sets:
            return np.asarray(np.bitwise_count(self.bits).sum(axis=1, dtype=np.uint16), dtype=np.intp)
        return _totals(self.bits, self._units.astype(float)).astype(np.intp)

    @cached_property
    def sole_goods(self) -> Ints | None:
        """Under unit demand, each bundle's good (−1 for the empty bundle); otherwise None."""
        last_sizes = np.bitwise_count(self.bits[-_GLANCE:]).sum(axis=1)
        if last_sizes.max(initial=0) > 1 or self.sizes.max(initial=0) > 1:
            return None
        rows, columns = _set_bits(self.bits)
        goods = np.full(len(self.bits), -1)
        goods[rows] = self._goods[columns]
        return goods

    def _bits_at(self, positions: Ints) -> Bits:
        """Kept column by column, as `_totals` likes them."""
        return self.bits.T.take(positions, axis=1).T

    def _summed(self, rows: Ints, columns: Ints, signs: Ints) -> tuple[Ints, Ints, Ints]:
        """From signed bits to the units of each row and good."""
        if self._are_sets:
            return rows, columns, signs
        cells, which = np.unique(rows * len(self.digits) + self._goods[columns], return_inverse=True)
        units = np.bincount(which, signs * self._units[columns]).astype(np.intp)
        return cells // len(self.digits), cells % len(self.digits), units

    @cached_property
    def _are_sets(self) -> bool:
        return len(self._goods) == len(self.digits)

    @cached_property
    def _goods(self) -> Ints:
        """The good of each bit."""
        return np.repeat(np.arange(len(self.digits)), self.digits)

    @cached_property
    def _units(self) -> Ints:
        """The units that each bit stands for."""
        first_columns = np.cumsum(self.digits) - self.digits
        places = np.arange(len(self._goods)) - first_columns[self._goods]
        return np.asarray(1 << places)

    @cached_property
    def _masks(self) -> Ints:
        """Each bundle as one integer. Only for bundles of at most 64 bits."""
        masks = np.zeros((len(self.bits), 8), dtype=np.uint8)
        for column in range(self.bits.shape[1]):
            masks[:, column] = self.bits[:, column]
        return masks.view("<i8").ravel()


def subset_sums(weights: Floats) -> Floats:
    """Entry s is the sum of the weights at the set bits of s. A weight may be a vector."""
    sums = np.zeros((1 << len(weights), *weights.shape[1:]))
    for bit, weight in enumerate(weights):
        np.add(sums[: 1 << bit], weight, out=sums[1 << bit : 2 << bit])
    return sums


def _set_bits(bits: Bits) -> tuple[Ints, Ints]:
    """The row and the column of every bit that is set."""
    rows, columns = np.divmod(np.flatnonzero(bits != 0), bits.shape[1])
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
