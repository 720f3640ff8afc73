"""Timing a call."""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from celearn.market import Market

T = TypeVar("T")

_LONG_ENOUGH = 10.0
"""After this many seconds in all, a call is not repeated."""


class SolverResult(NamedTuple):
    """A peer's best welfare, and the time that it took once its model was built."""

    seconds: float
    welfare: float
    proven: bool
    """Whether the peer proved that welfare the best."""


def timed(call: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The median of `timings`, and the last result."""
    seconds, result = timings(call, repeats)
    return statistics.median(seconds), result


def timings(call: Callable[[], T], repeats: int) -> tuple[list[float], T]:
    """The seconds of each of `repeats` calls, or of as many as start within ten seconds, and the last result."""
    seconds: list[float] = []
    while not seconds or (len(seconds) < repeats and sum(seconds) < _LONG_ENOUGH):
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return seconds, result


def unseen(market: Market) -> Market:
    """The same market with nothing cached about it, so that every timed call does all its work."""
    return Market(replace(market.pairs, bundles=replace(market.pairs.bundles)), market.values)
