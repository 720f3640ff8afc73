"""Max-plus arithmetic on functions of a set of goods.

A table has one axis of length 2 for each good it depends on, and never falls when a good is added.
The subset program spends its time in `convolve`, the max-plus subset convolution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from noisy_markets.arrays import Floats, Ints, short_buffers
from noisy_markets.bundles import subset_sums
from noisy_markets.markets import Pairs

Goods = frozenset[int]

_REMEMBERED_SIZES = range(12, 20)
# Rough nanoseconds, to balance Python's loop against NumPy's.
_ITERATION = 20_000
_STEP = 1.5
_UNROLLED_ENTRY = 4
_MAX_UNROLLED_ENTRIES = 2**22


@dataclass(frozen=True)
class SubsetTable:
    """`values[x]` is the best welfare from the goods `goods[k]` with `x[k]` = 1."""

    goods: tuple[int, ...]
    values: Floats

    def fixed(self, goods: Goods, *, available: bool) -> "SubsetTable":
        """The table of the other goods, once `goods` are given or withheld."""
        index = tuple(int(available) if good in goods else slice(None) for good in self.goods)
        return SubsetTable(tuple(good for good in self.goods if good not in goods), self.values[(*index, ...)])

    def only(self, goods: Goods) -> "SubsetTable":
        """The table of these goods, with all the others available."""
        return self.fixed(frozenset(self.goods) - goods, available=True)

    def grouped(self, *groups: Sequence[int]) -> Floats:
        """The values with one axis per group of goods, in contiguous memory."""
        axes = [self.goods.index(good) for group in groups for good in group]
        shape = [1 << len(group) for group in groups]
        if len(axes) in _REMEMBERED_SIZES and axes != sorted(axes):
            return self.values.reshape(-1).take(_transposed(tuple(axes))).reshape(shape)
        return np.ascontiguousarray(self.values.transpose(axes)).reshape(shape)

    def without(self, pairs: Pairs, positions: Ints | None = None) -> Floats:
        """For every pair, or those at `positions`, the best welfare from all the goods outside its bundle."""
        if positions is None or 2 * len(positions) > len(pairs):  # The same indices serve each solve.
            welfare = self.values.reshape(-1).take(pairs.derived(_complements, self.goods))
            return welfare if positions is None else welfare.take(positions)
        return self.values.reshape(-1).take(self.values.size - 1 - flat_index(self.goods, pairs, positions))


NOBODY = SubsetTable((), np.zeros(()))


def flat_index(goods: tuple[int, ...], pairs: Pairs, positions: Ints | None) -> Ints:
    """Where each bundle at `positions` lies in a flattened table of `goods`, ignoring its other goods."""
    places = np.zeros(len(pairs.goods))
    places[list(goods)] = 2.0 ** np.arange(len(goods))[::-1]
    return pairs.bundles.costs(places, positions).astype(np.intp)


def _complements(pairs: Pairs, goods: tuple[int, ...]) -> Ints:
    return (1 << len(goods)) - 1 - flat_index(goods, pairs, None)


@lru_cache(maxsize=12)
def _transposed(axes: tuple[int, ...]) -> Ints:
    """Where each entry of a transposed table comes from. NumPy's own transpose is slow on many short axes."""
    return subset_sums(np.exp2(len(axes) - 1.0 - np.array(axes[::-1]))).astype(np.intp)


def best_subsets(goods: tuple[int, ...], index: Ints, values: Floats) -> SubsetTable:
    """One buyer's table: the best of 0 and of the `values` whose `index` is a subset."""
    table = np.zeros(1 << len(goods))
    table[index] = np.maximum(values, 0.0)
    with short_buffers():
        for bit in range(len(goods)):  # With a good, a set is worth at least as much as without it.
            halves = table.reshape(-1, 2, 1 << bit)
            # NumPy is slow on short inner loops, so for the low bits it runs down the columns.
            np.maximum(halves[:, 1], halves[:, 0], out=halves[:, 1], order="F" if bit < 4 else "C")
    return SubsetTable(goods, table.reshape((2,) * len(goods)))


def combine(first: SubsetTable, second: SubsetTable, keep: Goods) -> SubsetTable:
    """The best welfare of two groups of buyers who share the goods, as a table of the goods in `keep`.

    Every other good is available. Z(T) = max over A ⊆ T of first(T − A) + second(A).
    """
    if len(first.goods) < len(second.goods):
        first, second = second, first
    both = frozenset(first.goods) & frozenset(second.goods)
    first, second = first.only(both | keep), second.only(both | keep)
    shared = [good for good in first.goods if good in both and good in keep]
    split = [good for good in first.goods if good in both and good not in keep]
    only_first = [good for good in first.goods if good not in both]
    only_second = [good for good in second.goods if good not in both]
    # Reversing an axis complements its goods: what the second group takes, the first lacks.
    large = first.grouped(shared, split, only_first)[:, :, None, :]
    small = second.grouped(shared, split, only_second)[:, ::-1, :, None]
    goods = (*shared, *only_second, *only_first)
    return SubsetTable(goods, convolve(large, small).reshape((2,) * len(goods)))


def combine_steps(first: Goods, second: Goods, keep: Goods) -> float:
    """How many additions `combine` needs at most for tables of these goods."""
    both = first & second
    return 1.5 ** len(both & keep) * 2.0 ** len(both | ((first | second) & keep))


def best_share(buyer: SubsetTable, others: SubsetTable, withheld: Goods) -> Goods:
    """The goods that `buyer` leaves to `others` when the two split all but `withheld` at their best."""
    buyer = buyer.fixed(withheld, available=False)
    others = others.fixed(withheld, available=False)
    contested = [good for good in buyer.goods if good in others.goods]
    buyer_values = buyer.only(Goods(contested)).grouped(contested)
    others_values = others.only(Goods(contested)).grouped(contested)
    left_bits = int(np.argmax(buyer_values[::-1] + others_values))  # Reversing complements the subset.
    return Goods(good for bit, good in enumerate(reversed(contested)) if left_bits >> bit & 1)


def convolve(first: Floats, second: Floats) -> Floats:
    """Z[T, y, x] = max over A ⊆ T and s of first[T − A, s, 0, x] + second[A, s, y, 0].

    `first` must not fall as T grows. Python loops over the high bits of A, each turn being one strided
    maximum. The low bits are unrolled into an axis that lists every (A, T) with A ⊆ T.
    """
    subsets = _undominated(second)
    bits = len(first).bit_length() - 1
    low_bits = _bits_to_unroll(len(subsets), bits, first[0].size * second.shape[2])
    high_shape = (2,) * (bits - low_bits)
    remainders, taken = _splits(low_bits)

    # Axes 0 to 3 are the unrolled one, s, y and x. NumPy is quickest with the longest innermost.
    lengths = (3**low_bits, first.shape[1], second.shape[2], first.shape[3])
    order = sorted(range(4), key=lambda axis: lengths[axis])
    s_axis = order.index(1) - 4
    firsts = _unrolled(first, remainders, low_bits, order)
    firsts = firsts.reshape(high_shape + firsts.shape[1:])
    seconds = _unrolled(second, taken, low_bits, order)

    result = np.zeros(high_shape + tuple(1 if axis == 1 else lengths[axis] for axis in order))
    with short_buffers():
        for subset in np.flatnonzero(np.bincount(subsets >> low_bits)).tolist():
            in_subset = [subset >> bit & 1 for bit in reversed(range(len(high_shape)))]
            without_subset = tuple(0 if held else slice(None) for held in in_subset)
            with_subset = tuple(1 if held else slice(None) for held in in_subset)
            sums = firsts[without_subset] + seconds[subset]
            if lengths[1] > 1:
                sums = sums.max(axis=s_axis, keepdims=True)
            best = result[with_subset]
            np.maximum(best, sums, out=best)

    original_order = [1 + order.index(axis) for axis in range(4)]
    result = result.reshape(-1, *result.shape[-4:]).transpose(0, *original_order)
    return _rolled(np.ascontiguousarray(result), low_bits).reshape(len(first), *lengths[2:])


def _undominated(table: Floats) -> Ints:
    """The subsets in which every good adds value somewhere; no other can win."""
    useful = np.ones(len(table), dtype=bool)
    for bit in range(len(table).bit_length() - 1):
        halves = table.reshape(-1, 2, 1 << bit, table[0].size)
        gains = halves[:, 1] > halves[:, 0]
        useful.reshape(-1, 2, 1 << bit)[:, 1] &= gains.any(axis=-1) if table[0].size > 1 else gains[..., 0]
    return np.flatnonzero(useful)


def _bits_to_unroll(subsets: int, bits: int, width: int) -> int:
    """How many low bits to unroll: more of them mean fewer turns of Python's loop, but larger arrays."""

    def nanoseconds(low: int) -> float:
        entries = 2 ** (bits - low) * 3**low * width
        if low and entries > _MAX_UNROLLED_ENTRIES:
            return np.inf
        turn = _ITERATION + _STEP * entries * 0.75 ** (bits - low)  # A turn skips half of the table for each good in A.
        return float(turn * min(subsets, 2 ** (bits - low)) + _UNROLLED_ENTRY * entries)

    return min(range(bits + 1), key=nanoseconds)


@cache
def _splits(bits: int) -> tuple[Ints, Ints]:
    """T − A and A for every A ⊆ T. Base-3 digit 0, 1 or 2 puts a good in neither, the first or the second."""
    digits = np.arange(3**bits)[:, None] // 3 ** np.arange(bits) % 3
    return (digits == 1) @ (1 << np.arange(bits)), (digits == 2) @ (1 << np.arange(bits))


def _unrolled(table: Floats, subsets: Ints, low: int, order: list[int]) -> Floats:
    """`table` with its `low` bits replaced by an axis that lists `subsets`, and its axes in this `order`."""
    table = table.reshape(-1, 1 << low, *table.shape[1:]).transpose(0, *(1 + axis for axis in order))
    return table.take(subsets, axis=1 + order.index(0)) if low else np.ascontiguousarray(table)


def _rolled(table: Floats, low: int) -> Floats:
    """Turn each base-3 digit back into a bit, keeping the better of the two ways to use a good."""
    rows = len(table)
    for digit in range(low):
        thirds = table.reshape(rows << digit, 3, -1)
        table = thirds[:, :2].copy()
        np.maximum(thirds[:, 1], thirds[:, 2], out=table[:, 1])
    return table
