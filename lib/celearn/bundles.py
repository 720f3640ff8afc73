"""Bundles as rows of packed bits: good j is bit j % 8 of byte j // 8."""

import numpy as np
from numpy.typing import NDArray

from celearn.arrays import Bools, Floats, Ints

Bits = NDArray[np.uint8]

_GOODS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little").astype(float)


def pack(rows: Ints, goods: Ints, *, shape: tuple[int, int]) -> Bits:
    """The `shape` = (bundles, goods) table in which bundle `rows[k]` holds good `goods[k]`."""
    bits = np.zeros((shape[0], max(1, (shape[1] + 7) // 8)), dtype=np.uint8, order="F")
    np.bitwise_or.at(bits, (rows, goods >> 3), (1 << (goods & 7)).astype(np.uint8))
    return bits


def unpack(bits: Bits, goods: int) -> Bools:
    """Whether each bundle holds each of the first `goods` goods."""
    return np.unpackbits(bits, axis=-1, count=goods, bitorder="little").view(np.bool_)


def entries(bits: Bits) -> tuple[Ints, Ints]:
    """The inverse of `pack`, ordered by bundle and then by good."""
    rows, columns = np.nonzero(bits)
    which, offsets = np.nonzero(unpack(bits[rows, columns][:, None], 8))
    return rows[which], 8 * columns[which] + offsets


def totals(bits: Bits, weights: Floats) -> Floats:
    """The sum of `weights` over each bundle's goods, by one table look-up per byte."""
    padded = np.zeros(8 * bits.shape[1])
    padded[: len(weights)] = weights
    tables = padded.reshape(-1, 8) @ _GOODS_OF_BYTE
    result: Floats = tables[0].take(bits[:, 0])
    for column in range(1, len(tables)):
        result += tables[column].take(bits[:, column])
    return result


def subset_sums(weights: Floats) -> Floats:
    """Entry s is the sum of the weights at the set bits of s."""
    sums = np.zeros(1 << len(weights))
    for bit, weight in enumerate(weights):
        np.add(sums[: 1 << bit], weight, out=sums[1 << bit : 2 << bit])
    return sums
