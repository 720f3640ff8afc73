"""Array types and helpers that many modules use."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

NO_POSITIONS: Ints = np.array([], dtype=np.intp)
_SAMPLE_STEP = 37
"""`largest` first looks at one amount in this many. A prime does not fall in step with the subsets of goods."""
_WORKING_SIZE = 4096.0
"""Solvers get amounts of about this size, where their tolerances are well inside a market's."""


def first_true(mask: Bools) -> int:
    """The first position at which `mask` holds. Ask `mask.any()` first."""
    return int(mask.argmax())


def largest(amounts: Floats, count: int) -> Ints:
    """Where the `count` largest amounts above −∞ are. Unlike argpartition, ties go to the first on every machine."""
    if not 0 < count < len(amounts):
        return np.flatnonzero(amounts > -np.inf)[:count]
    if len(amounts) > _SAMPLE_STEP * count:
        # A cut-off that about twice `count` amounts should reach leaves few candidates, and nearly always enough.
        sample = amounts[::_SAMPLE_STEP]
        rank = min(2 * count // _SAMPLE_STEP + 8, len(sample))
        cut = np.partition(sample, -rank)[-rank]
        candidates = np.flatnonzero(amounts >= cut)
        if count < len(candidates) < len(amounts) // 2:
            return candidates[largest(amounts[candidates], count)]
    threshold = np.partition(amounts, -count)[-count]
    above = np.flatnonzero(amounts > threshold)
    if threshold == -np.inf:
        return above
    ties = np.flatnonzero(amounts == threshold)
    return np.append(above, ties[: count - len(above)])


def groups(keys: Ints) -> list[Ints]:
    """The positions that share each distinct key, in the order of the keys."""
    if len(keys) == 0:
        return []
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order])) + 1
    return np.split(order, starts)


@contextmanager
def short_buffers() -> Iterator[None]:
    """Shrink NumPy's buffers within a block. At their default size, it copies every short row that it broadcasts."""
    with np.errstate():  # This restores the size.
        np.setbufsize(256)
        yield


def rounding(size: Any, share: float) -> Any:
    """The difference that counts as rounding among numbers of this `size`, which may be an array.

    It is a `share` of them, but no more than a tenth of a cent for as long as floats can tell that apart.
    """
    if isinstance(size, float):  # NumPy takes ten times as long over one number.
        return min(share * size, max(1e-3, 2.0**-50 * size))
    return np.minimum(share * size, np.maximum(1e-3, 2.0**-50 * size))


def unit_for(amounts: Floats) -> float:
    """A power of two that brings the largest finite amount near the size that solvers' tolerances suit.

    Amounts past a few hundred million are left up to 256 times larger, so that the tolerances stay below a cent.
    """
    sizes = np.abs(amounts)
    top = float(sizes.max(initial=0.0, where=sizes < np.inf))
    _, exponent = math.frexp(max(top, 1e-200))  # 2^exponent is the next power of two above.
    usual: float = 2.0**exponent / _WORKING_SIZE
    return max(min(usual, 2.0**16), usual / 256)
