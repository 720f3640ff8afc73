"""Array types and helpers that every layer uses."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

_SAMPLED = 37


def first_of(mask: Bools) -> list[int]:
    """The first position at which `mask` holds, if any: `for k in first_of(bad): raise ...`."""
    return [int(mask.argmax())] if mask.any() else []


def largest(amounts: Floats, count: int) -> Ints:
    """Where the `count` largest amounts above −∞ are. Unlike argpartition, ties go to the first everywhere."""
    if not 0 < count < len(amounts):
        return np.flatnonzero(amounts > -np.inf)[:count]
    if len(amounts) > _SAMPLED * count:  # A sample gives a cut that leaves few, and nearly always enough.
        sample = amounts[::_SAMPLED]
        rank = min(2 * count // _SAMPLED + 8, len(sample))
        kept = np.flatnonzero(amounts >= np.partition(sample, -rank)[-rank])
        if count < len(kept) < len(amounts) // 2:
            return kept[largest(amounts[kept], count)]
    threshold = np.partition(amounts, -count)[-count]
    above, ties = np.flatnonzero(amounts > threshold), np.flatnonzero(amounts == threshold)
    return np.append(above, ties[: count - len(above)]) if threshold > -np.inf else above


def groups(keys: Ints) -> list[Ints]:
    """The positions that share each distinct key, in the order of the keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


@contextmanager
def short_buffers() -> Iterator[None]:
    """With its default buffer size, NumPy copies every short row that it broadcasts."""
    with np.errstate():  # This restores the size.
        np.setbufsize(256)
        yield
