"""The max-plus subset convolution, in which the subset program spends its time.

In its plain form, Z[T] = max over A ⊆ T of first[T − A] + second[A], where T and A are bit masks of goods. That takes
3^m additions for m goods. A loop over A in Python would be too slow, and one array of all (A, T) too large. So Python
loops over the high bits of A, and the low bits are unrolled into an array axis that lists every A ⊆ T.
"""

from functools import cache

import numpy as np

from noisy_markets.arrays import Floats, Ints, short_buffers

# The axes of an unrolled table, before they are sorted.
_HIGH_AXIS, _LOW_AXIS, _S_AXIS, _Y_AXIS, _X_AXIS = _AXES = range(5)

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
    _, s_length, _, x_length = first.shape
    _, _, y_length, _ = second.shape
    if low_bits is None:
        low_bits = _bits_to_unroll(len(subsets), bits, width=s_length * y_length * x_length)

    # NumPy is quickest when the longest axis is innermost. So these axes are sorted by length, and put back afterwards.
    lengths = {_LOW_AXIS: 3**low_bits, _S_AXIS: s_length, _Y_AXIS: y_length, _X_AXIS: x_length}
    order = [_HIGH_AXIS, *sorted(lengths, key=lambda axis: lengths[axis])]
    original_order = [order.index(axis) for axis in _AXES]

    first_parts, second_parts = _disjoint_subsets(low_bits)
    firsts = _unrolled(first, first_parts, low_bits, order)
    seconds = _unrolled(second, second_parts, low_bits, order)
    high_subsets = np.flatnonzero(np.bincount(subsets >> low_bits))  # The distinct ones, quicker than by np.unique.
    best = _convolve_high_bits(firsts, seconds, high_subsets, s_axis=order.index(_S_AXIS))
    best = np.ascontiguousarray(best.transpose(original_order))
    return _rolled_up(best, low_bits).reshape(len(first), y_length, x_length)


def _convolve_high_bits(firsts: Floats, seconds: Floats, subsets: Ints, s_axis: int) -> Floats:
    """Z[T] = max over s, and over the A ⊆ T in `subsets`, of firsts[T − A] + seconds[A]. The other axes broadcast."""
    shape = list(map(max, firsts.shape, seconds.shape))
    shape[s_axis] = 1
    has_several_s = firsts.shape[s_axis] > 1
    s_axis_from_end = s_axis - len(shape)  # The axes in front of it vary with A.

    # With an axis for each bit, two strided views give T − A and T, for every T ⊇ A.
    bit_axes = (2,) * (len(firsts).bit_length() - 1)
    firsts = firsts.reshape(*bit_axes, *firsts.shape[1:])
    result = np.zeros((*bit_axes, *shape[1:]))
    with short_buffers():
        for subset in subsets.tolist():
            is_in_subset = [subset >> bit & 1 for bit in reversed(range(len(bit_axes)))]
            without_subset = tuple(0 if is_in else slice(None) for is_in in is_in_subset)
            with_subset = tuple(1 if is_in else slice(None) for is_in in is_in_subset)
            sums = firsts[without_subset] + seconds[subset]
            if has_several_s:
                sums = sums.max(axis=s_axis_from_end, keepdims=True)
            best = result[with_subset]
            np.maximum(best, sums, out=best)
    return result.reshape(shape)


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
    """Split the first axis into high and low bits, put the five axes in `order`, and list `subsets` on the low one."""
    table = table.reshape(-1, 1 << low_bits, *table.shape[1:]).transpose(order)
    if low_bits == 0:
        return np.ascontiguousarray(table)
    return table.take(subsets, axis=order.index(_LOW_AXIS))


def _rolled_up(table: Floats, low_bits: int) -> Floats:
    """Turn each base-3 digit back into a bit. A good in T goes to whichever of T − A and A gives more."""
    rows = len(table)
    for digit in range(low_bits):
        thirds = table.reshape(rows << digit, 3, -1)
        table = thirds[:, :2].copy()
        np.maximum(thirds[:, 1], thirds[:, 2], out=table[:, 1])
    return table
