"""A list of bundles as rows of packed bits. LSVM lists 263,000 bundles, and each then takes three bytes.

Under unit demand a bundle is just the number of its good, so that memory does not grow with the goods.
"""

from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from noisy_markets.arrays import Floats, Ints

Bits = NDArray[np.uint8]

_GOODS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little").astype(float)
"""Entry (j, b) is bit j of the byte b."""


@dataclass(frozen=True, eq=False)
class Bundles:
    """Good j is bit j % 8 of byte j // 8 of a row. Callers need not know that, and ask for entries or costs.

    An entry is (row, good, units), and says that a bundle holds a good. A set holds one unit of each of its goods.
    """

    bits: Bits

    @staticmethod
    def of(rows: Ints, goods: Ints, *, shape: tuple[int, int]) -> "Bundles":
        """The `shape` = (bundles, goods) table in which bundle `rows[k]` holds `goods[k]`."""
        bundle_count, good_count = shape
        bytes_per_bundle = max(1, (good_count + 7) // 8)
        bits = np.zeros((bundle_count, bytes_per_bundle), dtype=np.uint8, order="F")
        byte_of_good = goods >> 3
        bit_of_good = (goods & 7).astype(np.uint8)
        flat_indices = byte_of_good * bundle_count + rows  # `at` is far quicker with one index than with two.
        np.bitwise_or.at(bits.T.reshape(-1), flat_indices, 1 << bit_of_good)
        return Bundles(bits)

    @staticmethod
    def of_masks(masks: Floats, *, goods: int) -> "Bundles":
        """The table in which bundle k holds good j if bit j of the whole number `masks[k]` is set."""
        all_bytes = masks.astype("<u8").view(np.uint8).reshape(-1, 8)
        return Bundles(np.asfortranarray(all_bytes[:, : (goods + 7) // 8]))

    def take(self, positions: Ints) -> Self:
        """The bundles at `positions`. Their bits stay column by column, which is how `costs` reads them."""
        return replace(self, bits=self.bits.T.take(positions, axis=1).T)

    def is_same(self, other: "Bundles") -> bool:
        """Whether `other` lists the same bundles in the same order."""
        if self.are_singletons and other.are_singletons:
            return np.array_equal(self.sole_goods, other.sole_goods)
        return type(self) is type(other) and all(map(np.array_equal, astuple(self), astuple(other)))

    def entries(self, positions: Ints) -> tuple[Ints, Ints, Ints]:
        """The entries of the bundles at `positions`, ordered by bundle and then by good."""
        rows, goods = _set_bits(self.bits[positions])
        return rows, goods, np.ones_like(rows)

    def differences(self, plus: Ints, minus: Ints) -> tuple[Ints, Ints, Ints]:
        """Bundle `plus[k]` less bundle `minus[k]`, as entries of 1 or −1 units. Position −1 is the empty bundle."""
        first = self.bits[plus]
        second = self.bits[minus]
        first[plus < 0] = 0
        second[minus < 0] = 0
        added_rows, added_goods = _set_bits(first & ~second)
        removed_rows, removed_goods = _set_bits(second & ~first)
        signs = np.repeat([1, -1], [len(added_rows), len(removed_rows)])
        return np.append(added_rows, removed_rows), np.append(added_goods, removed_goods), signs

    def union(self, positions: Ints) -> Ints:
        """The goods that any bundle at `positions` holds, in order."""
        union = np.bitwise_or.reduce(self.take(positions).bits, axis=0)
        _, goods = _set_bits(union[None])
        return goods

    def costs(self, prices: Floats, positions: Ints | None = None) -> Floats:
        """P(S) at linear prices, for every bundle or for those at `positions`."""
        selection = slice(None) if positions is None else positions
        if self.are_singletons:  # The empty bundle is good −1, so it takes the appended 0.
            return np.concatenate((prices, [0.0])).take(self.sole_goods[selection])
        count = len(self.bits) if positions is None else len(positions)
        if 2 ** len(prices) <= 4 * count:  # Then it is quicker to price every possible bundle.
            return subset_sums(prices).take(self._masks[selection])
        return _sums_by_byte(self.bits if positions is None else self.take(positions).bits, prices)

    @cached_property
    def sizes(self) -> Ints:
        """|S| of every bundle."""
        return np.asarray(np.bitwise_count(self.bits).sum(axis=1, dtype=np.uint16), dtype=np.intp)

    @cached_property
    def are_singletons(self) -> bool:
        """Whether every bundle is one unit of one good, or is empty."""
        return bool(self.sizes.max(initial=0) <= 1)

    @cached_property
    def sole_goods(self) -> Ints:
        """The good of each singleton, or −1 for the empty bundle."""
        assert self.are_singletons
        rows, goods, _ = self.entries(np.arange(len(self.bits)))
        sole_goods = np.full(len(self.bits), -1)
        sole_goods[rows] = goods
        return sole_goods

    @cached_property
    def _masks(self) -> Ints:
        """Each bundle as one integer. Only for at most 64 goods."""
        masks = np.zeros((len(self.bits), 8), dtype=np.uint8)
        for column in range(self.bits.shape[1]):
            masks[:, column] = self.bits[:, column]
        return masks.view("<i8").ravel()


@dataclass(frozen=True, eq=False)
class SingleGoods(Bundles):
    """Bundle k is the good `sole_goods[k]` alone, or is empty if that is −1. There are no bits."""

    bits: Bits = field(init=False, repr=False)
    sole_goods: Ints = field()
    are_singletons = True

    def take(self, positions: Ints) -> Self:
        return replace(self, sole_goods=self.sole_goods.take(positions))

    def entries(self, positions: Ints) -> tuple[Ints, Ints, Ints]:
        goods = self.sole_goods[positions]
        rows = np.flatnonzero(goods >= 0)
        return rows, goods[rows], np.ones_like(rows)

    def differences(self, plus: Ints, minus: Ints) -> tuple[Ints, Ints, Ints]:
        first = np.where(plus < 0, -1, self.sole_goods[plus])
        second = np.where(minus < 0, -1, self.sole_goods[minus])
        differs = first != second
        added = np.flatnonzero(differs & (first >= 0))
        removed = np.flatnonzero(differs & (second >= 0))
        signs = np.repeat([1, -1], [len(added), len(removed)])
        return np.append(added, removed), np.append(first[added], second[removed]), signs

    def union(self, positions: Ints) -> Ints:
        _, goods, _ = self.entries(positions)
        return np.unique(goods)

    @cached_property
    def sizes(self) -> Ints:
        return (self.sole_goods >= 0).astype(np.intp)


def subset_sums(weights: Floats) -> Floats:
    """Entry s is the sum of the weights at the set bits of s. A weight may be a vector."""
    sums = np.empty((1 << len(weights), *weights.shape[1:]))
    sums[0] = 0.0
    for bit, weight in enumerate(weights):
        done = 1 << bit  # The subsets of the earlier weights. Adding this weight to each gives as many more.
        np.add(sums[:done], weight, out=sums[done : 2 * done])
    return sums


def _set_bits(bits: Bits) -> tuple[Ints, Ints]:
    """The row and the column of every bit that is set."""
    rows, columns = np.divmod(np.flatnonzero(bits != 0), bits.shape[1])  # Only the bytes above 0 are unpacked.
    unpacked = np.unpackbits(bits[rows, columns][:, None], axis=1, bitorder="little")
    nonzero_bytes, offsets = np.nonzero(unpacked)
    return rows[nonzero_bytes], 8 * columns[nonzero_bytes] + offsets


def _sums_by_byte(bits: Bits, weights: Floats) -> Floats:
    """The sum of `weights` over each bundle's goods, by one table look-up per byte."""
    padded = np.zeros(8 * bits.shape[1])
    padded[: len(weights)] = weights
    tables = padded.reshape(-1, 8) @ _GOODS_OF_BYTE  # For each column of bytes, the sum for each of 256 bytes.
    result: Floats = tables[0].take(bits[:, 0])
    for column in range(1, len(tables)):
        result += tables[column].take(bits[:, column])
    return result
