"""The max-plus subset convolution, where the subset program spends its time."""

from functools import cache

import numpy as np

from noisy_markets.arrays import Floats, Ints, short_buffers

# Rough nanoseconds, to balance Python's loop against NumPy's.
_ITERATION = 20_000
_STEP = 1.5
_UNROLLED_ENTRY = 4
_MAX_UNROLLED_ENTRIES = 2**22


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
