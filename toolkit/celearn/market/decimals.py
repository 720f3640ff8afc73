"""Values as people type them: decimal numbers, which floats hold only nearly.

A value is "absorbed" if it loses most of its digits in a sum with a far larger one, as a cost of 2 does beside 10¹⁸.
"""

import math
from decimal import Decimal

import numpy as np

from noisy_markets.arrays import Bools, Floats, rounding

_ROUNDING = 1e-12
_WIDEST_SPAN = 1e10
"""Beside a number this many times larger, a float keeps only about six digits."""
_MOST_PLACES = 190
"""The most decimal places that count. The largest value times 10 to this power is still within the range of floats."""
_SAMPLE = 256
"""So many values are tried first, since those usually show that the rest need not be."""
_LARGEST_WHOLE = 2.0**50
"""The most that a value may be in whole units or cents. Floats are exact up to 2^53, which leaves room for sums."""
_LARGEST_FINE_WHOLE = 2.0**44
"""The same in units under a cent. Beside a larger number, such a unit could be mere rounding."""
_FLOAT_PLACES = 22
"""Up to here, a float holds a power of ten exactly."""


def decimal_step(values: Floats, *, finest: float) -> float:
    """The largest power of ten of which every value is a multiple, up to rounding, or 0 if that is below `finest`."""
    if len(values) > _SAMPLE and decimal_step(values[:_SAMPLE], finest=finest) == 0:
        return 0.0
    sizes = np.abs(values[values != 0])
    if len(sizes) == 0:
        return 1.0
    allowed = rounding(sizes, _ROUNDING)
    power = math.ceil(math.log10(sizes.min()))
    while (step := 10.0**power) >= max(finest, 10.0**-_MOST_PLACES):
        is_off = np.abs(sizes - step * np.rint(sizes / step)) > allowed
        if not is_off.any():
            return step
        sizes = sizes[is_off]
        allowed = allowed[is_off]
        power -= 1
    return 0.0


def is_absorbed(values: Floats, largest: float) -> Bools:
    """The values other than 0 that lose most of their digits in a sum with a number as large as `largest`."""
    limit = largest / _WIDEST_SPAN
    if values.min(initial=np.inf) >= limit:  # Usual, and much quicker to see.
        return np.zeros(len(values), dtype=bool)
    return np.asarray((values < limit) & (values > -limit) & (values != 0))


def spans_widely(values: Floats) -> bool:
    """Whether any of the values is absorbed by the largest of them."""
    return bool(is_absorbed(values, np.abs(values).max(initial=0.0)).any())


def narrowed(values: Floats, terms: int) -> Floats:
    """Values that are closer in size, but under which any two sums of up to `terms` of them compare as before.

    That holds up to the rounding of the largest values.

    Where the larger values are all multiples of a step that the smaller ones cannot add up to, the size of that step
    does not matter. So it is scaled down, as far as it stays beyond their reach. With `terms` = 2, the values 1, 2 and
    10¹⁸ become 1, 2 and 100. Only an absorbed value calls for this.
    """
    if not spans_widely(values):
        return values
    sizes, which = np.unique(np.abs(values), return_inverse=True)
    # A step must stay 4 times above any sum of smaller values. So to shrink tenfold, it must start 40 times above.
    is_far_below_next = (sizes[:-1] > 0) & (sizes[1:] > 40 * terms * sizes[:-1])
    for k in np.flatnonzero(is_far_below_next).tolist():
        least_step = 10.0 ** math.ceil(math.log10(4 * terms * sizes[k]))
        step = decimal_step(sizes[k + 1 :], finest=least_step)
        if step > least_step:
            sizes[k + 1 :] *= least_step / step
    return np.asarray(np.copysign(sizes[which], values))


def as_whole_floats(values: Floats) -> tuple[Floats, int] | None:
    """The values times the least power of ten that makes them all whole, and that factor. None if too large."""
    largest = max(values.max(initial=0.0), -values.min(initial=0.0))
    sample = values[:_SAMPLE]
    for places in range(_FLOAT_PLACES + 1):
        scale = 10**places
        limit = _LARGEST_WHOLE if places <= 2 else _LARGEST_FINE_WHOLE
        if largest * scale > limit:
            break
        if (np.rint(sample * scale) / scale == sample).all():
            whole = np.rint(values * scale)
            if (whole / scale == values).all():
                return whole, scale
    return None


def as_integers(values: Floats) -> tuple[Floats, int]:
    """Each value times a power of ten, as a Python integer of any size, and that factor. The array holds objects."""
    distinct, which = np.unique(values, return_inverse=True)
    decimals = [Decimal(repr(value)) for value in distinct.tolist()]
    places = max(-int(number.as_tuple().exponent) for number in decimals)
    scale = 10 ** min(max(places, 0), _MOST_PLACES)
    ratios = (number.as_integer_ratio() for number in decimals)
    integers = [numerator * scale // denominator for numerator, denominator in ratios]
    return np.array(integers, dtype=object)[which], scale
