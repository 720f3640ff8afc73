"""The max-plus subset convolution, in which the subset program spends its time.

In its plain form, Z[T] = max over A ⊆ T of first[T − A] + second[A], where T and A are bit masks of goods. That takes
3^m additions for m goods. A loop over A in Python would be too slow, and one array of all (A, T) too large. So Python
loops over the high bits of A, and the low bits are unrolled into an array axis that lists every A ⊆ T.
"""

from functools import cache

import numpy as np

from noisy_markets.arrays import Floats, Ints, short_buffers

# The axes of `convolve`'s arguments. Once the low bits are unrolled, the first stands for the unrolled axis.
_SUBSET_AXIS, _S_AXIS, _Y_AXIS, _X_AXIS = _AXES = range(4)

# Rough nanoseconds, to balance Python's loop against NumPy's.
_TIME_PER_ITERATION = 20_000
_TIME_PER_ADDITION = 1.5
_TIME_PER_UNROLLED_ENTRY = 4
_MAX_UNROLLED_ENTRIES = 2**22


def convolve(first: Floats, second: Floats, low_bits: int | None = None) -> Floats:
    """Z[T, y, x] = max over A ⊆ T and s of first[T − A, s, 0, x] + second[A, s, y, 0].

    Args:
        first: A table that does not fall as T grows. Its axis x is for goods that only its buyers want.
        second: Likewise, with the axis y. The axis s lists the ways to divide goods that Z does not depend on.
        low_bits: How many bits to unroll, which changes only the time taken. The default should be the quickest.
    """
    subsets = _undominated(second)
    bits = len(first).bit_length() - 1
    s_length = first.shape[_S_AXIS]
    y_length = second.shape[_Y_AXIS]
    x_length = first.shape[_X_AXIS]
    if low_bits is None:
        low_bits = _bits_to_unroll(len(subsets), bits, width=s_length * y_length * x_length)
    high_shape = (2,) * (bits - low_bits)

    # NumPy is quickest when the longest axis is innermost, so the work is done with the axes sorted by length.
    lengths = (3**low_bits, s_length, y_length, x_length)
    order = sorted(_AXES, key=lambda axis: lengths[axis])
    first_parts, second_parts = _disjoint_subsets(low_bits)
    firsts = _unrolled(first, first_parts, low_bits, order)
    firsts = firsts.reshape(high_shape + firsts.shape[1:])
    seconds = _unrolled(second, second_parts, low_bits, order)

    result = np.zeros(high_shape + tuple(1 if axis == _S_AXIS else lengths[axis] for axis in order))
    s_axis_from_end = order.index(_S_AXIS) - len(_AXES)
    high_subsets = np.flatnonzero(np.bincount(subsets >> low_bits))  # The distinct ones, quicker than by np.unique.
    with short_buffers():
        for subset in high_subsets.tolist():  # This is A. Two strided views give T − A and T, for every T ⊇ A.
            is_in_subset = [subset >> bit & 1 for bit in reversed(range(len(high_shape)))]
            without_subset = tuple(0 if is_in else slice(None) for is_in in is_in_subset)
            with_subset = tuple(1 if is_in else slice(None) for is_in in is_in_subset)
            sums = firsts[without_subset] + seconds[subset]
            if s_length > 1:
                sums = sums.max(axis=s_axis_from_end, keepdims=True)
            best = result[with_subset]
            np.maximum(best, sums, out=best)

    result = result.reshape(-1, *result.shape[-len(_AXES) :])  # The high bits are one axis again.
    result = result.transpose(0, *(1 + order.index(axis) for axis in _AXES))  # This undoes the sorting.
    return _rolled_up(np.ascontiguousarray(result), low_bits).reshape(len(first), y_length, x_length)


def _undominated(table: Floats) -> Ints:
    """The subsets A in which every good adds value, at some entry of the other axes. No other A needs to be tried."""
    width = table[0].size
    is_undominated = np.ones(len(table), dtype=bool)
    for bit in range(len(table).bit_length() - 1):
        halves = table.reshape(-1, 2, 1 << bit, width)  # Axis 1 is this bit: without its good, and with it.
        is_higher = halves[:, 1] > halves[:, 0]
        adds_value = is_higher.any(axis=-1) if width > 1 else is_higher[..., 0]
        is_undominated.reshape(-1, 2, 1 << bit)[:, 1] &= adds_value
    return np.flatnonzero(is_undominated)


def _bits_to_unroll(subset_count: int, bits: int, width: int) -> int:
    """The quickest number of low bits. More of them mean fewer iterations of Python's loop, but larger arrays."""

    def nanoseconds(low_bits: int) -> float:
        high_bits = bits - low_bits
        entries = 2**high_bits * 3**low_bits * width
        if low_bits > 0 and entries > _MAX_UNROLLED_ENTRIES:
            return np.inf
        iterations = min(subset_count, 2**high_bits)
        # An iteration skips half of the table for each good in A, and a good is in half of the subsets.
        time_of_each = _TIME_PER_ITERATION + _TIME_PER_ADDITION * entries * 0.75**high_bits
        return float(time_of_each * iterations + _TIME_PER_UNROLLED_ENTRY * entries)

    return min(range(bits + 1), key=nanoseconds)


@cache
def _disjoint_subsets(bits: int) -> tuple[Ints, Ints]:
    """T − A and A for every A ⊆ T. In the base-3 index, digit 0, 1 or 2 puts a good in neither, T − A or A."""
    digits = np.arange(3**bits)[:, None] // 3 ** np.arange(bits) % 3
    bit_values = 1 << np.arange(bits)
    return (digits == 1) @ bit_values, (digits == 2) @ bit_values


def _unrolled(table: Floats, subsets: Ints, low_bits: int, order: list[int]) -> Floats:
    """`table` with an axis for its high bits, and then its four axes in this `order`. The low bits list `subsets`."""
    table = table.reshape(-1, 1 << low_bits, *table.shape[1:])
    table = table.transpose(0, *(1 + axis for axis in order))
    if low_bits == 0:
        return np.ascontiguousarray(table)
    return table.take(subsets, axis=1 + order.index(_SUBSET_AXIS))


def _rolled_up(table: Floats, low_bits: int) -> Floats:
    """Turn each base-3 digit back into a bit. A good in T goes to whichever of T − A and A gives more."""
    rows = len(table)
    for digit in range(low_bits):
        thirds = table.reshape(rows << digit, 3, -1)
        table = thirds[:, :2].copy()
        np.maximum(thirds[:, 1], thirds[:, 2], out=table[:, 1])
    return table
