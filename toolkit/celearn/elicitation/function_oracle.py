"""A user's plain function of a buyer and a bundle, as an `Oracle`.

The function may be `ask(buyer, bundle)`, which returns one sample, or `ask(buyer, bundle, n)`, which returns n. A third
parameter may also mean something else, as in `ask(buyer, bundle, years=10)`, and must then never be given the count.
The signature settles most cases, and the first replies settle the rest.
"""

import inspect
import re
import time
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import lru_cache
from numbers import Number

import numpy as np
from numpy.typing import ArrayLike

from celearn.elicitation.oracle import Oracle, Reply
from celearn.market import Bundle, ExtendedPairs, Name
from noisy_markets.arrays import Ints

Ask = Callable[..., ArrayLike]
"""A plain function: `ask(buyer, bundle, n)` returns n independent samples, or `ask(buyer, bundle)` one."""

_COUNT_NAMES = re.compile(r"n|size|count|num|number|(?:(?:n|num)_?)?(?:samples|draws|answers|repeats|reps|trials)")
"""An optional third parameter is taken for the count only if it has one of these names."""
_MOST_BUFFERED_SECONDS = 0.002
"""Single samples are passed on together, which is faster, as soon as drawing them has taken this long in all."""


class _CountParameter(Enum):
    """Whether the function takes the number of samples as its third argument."""

    REQUIRED = auto()
    OPTIONAL = auto()
    ABSENT = auto()
    """It has no third parameter, or one that means something else."""
    UNKNOWN = auto()
    """A wrapper or compiled code hides its signature."""


class _Returns(Enum):
    """What one call of the function returns."""

    ONE_SAMPLE = auto()
    ALL_SAMPLES = auto()
    UNKNOWN = auto()


class FunctionOracle(Oracle):
    """An oracle that calls `ask` about one pair at a time."""

    def __init__(self, pairs: ExtendedPairs, ask: Ask) -> None:
        @lru_cache(maxsize=2**16)
        def named_pair(position: int) -> tuple[Name, Bundle]:
            [(buyer, goods)] = self.pairs.named(np.array([position]))
            return buyer, self.pairs.frozen(goods)

        def draw(positions: Ints, count: int) -> ArrayLike:
            buyer, bundle = named_pair(int(positions[0]))
            return self._call(buyer, bundle, count)

        super().__init__(draw, max_pairs=1)
        self.pairs = pairs
        """The caller may replace this with a longer list that starts with the same pairs."""
        self._ask = ask
        self._count_parameter = _count_parameter_of(ask)
        self._returns = _Returns.ONE_SAMPLE
        if self._count_parameter in (_CountParameter.REQUIRED, _CountParameter.OPTIONAL):
            self._returns = _Returns.UNKNOWN

    def _call(self, buyer: Name, bundle: Bundle, count: int) -> ArrayLike:
        """Call the function, with the count if it takes one."""
        if self._count_parameter is _CountParameter.ABSENT:
            return self._ask(buyer, bundle)
        if self._count_parameter is _CountParameter.REQUIRED:
            return self._ask(buyer, bundle, count)
        if self._count_parameter is _CountParameter.OPTIONAL:
            return self._call_with_optional_count(buyer, bundle, count)
        return self._call_with_unknown_signature(buyer, bundle, count)

    def _call_with_optional_count(self, buyer: Name, bundle: Bundle, count: int) -> ArrayLike:
        if count == 1 and _third_default(self._ask) in (None, 1):
            return self._ask(buyer, bundle)
        returned = self._ask(buyer, bundle, count)
        if self._returns is _Returns.UNKNOWN and _is_number(returned):
            # A count would have given a list. So the parameter means something else, and must keep its default.
            self._count_parameter = _CountParameter.ABSENT
            self._returns = _Returns.ONE_SAMPLE
            return self._ask(buyer, bundle)
        return returned

    def _call_with_unknown_signature(self, buyer: Name, bundle: Bundle, count: int) -> ArrayLike:
        try:
            returned = self._ask(buyer, bundle)
        except TypeError:
            self._count_parameter = _CountParameter.REQUIRED
            self._returns = _Returns.UNKNOWN
        else:
            self._count_parameter = _CountParameter.ABSENT
            return returned
        return self._ask(buyer, bundle, count)

    def replies(self, positions: Ints, count: int) -> Iterator[Reply]:
        """As in `Oracle`. A function that returns one sample is called as often as needed."""
        for asked, size in self.calls(positions, count):
            start_time = time.monotonic()
            if self._returns is _Returns.ONE_SAMPLE:
                first = self.draw(asked, 1)
                yield from self._one_at_a_time(asked, size, first, start_time)
                continue

            returned = self.draw(asked, size)
            # One number for an optional count of 1 shows nothing: NumPy's functions return that for `size=None`.
            is_informative = size > 1 or self._count_parameter is _CountParameter.REQUIRED
            if self._returns is _Returns.UNKNOWN and is_informative:
                self._returns = _Returns.ONE_SAMPLE if _is_number(returned) else _Returns.ALL_SAMPLES
            if self._returns is _Returns.ONE_SAMPLE:
                yield from self._one_at_a_time(asked, size, returned, start_time)
            else:
                yield asked, size, [_as_row(returned)]

    def _one_at_a_time(self, asked: Ints, count: int, first: object, start_time: float) -> Iterator[Reply]:
        """Get `count` samples of one pair, the `first` of which was asked for at `start_time`.

        Samples that come quickly are buffered, and yielded as one reply. An exception loses none of them.
        """
        buffer: list[object] = []

        def flush() -> Iterator[Reply]:
            if buffer:
                yield asked, len(buffer), [buffer.copy()]
                buffer.clear()

        sample = first
        for drawn in range(1, count + 1):
            if _is_number(sample):
                buffer.append(sample)
            else:  # This may be refused. As a reply of its own, it takes no good sample with it.
                yield from flush()
                yield asked, 1, [_as_row(sample)]
            if drawn == count:
                break
            if buffer and time.monotonic() - start_time > _MOST_BUFFERED_SECONDS:
                yield from flush()
                start_time = time.monotonic()
            try:
                sample = self.draw(asked, 1)
            except BaseException:
                yield from flush()
                raise
        yield from flush()


def _count_parameter_of(ask: Ask) -> _CountParameter:
    """What the function's signature says about its third parameter."""
    try:
        signature = inspect.signature(ask)
        bound_names = list(signature.bind("buyer", "bundle", "count").arguments)
    except TypeError:  # It does not accept three arguments.
        return _CountParameter.ABSENT
    except ValueError:  # Compiled code has no signature.
        return _CountParameter.UNKNOWN
    third = signature.parameters[bound_names[-1]]
    if third.kind == third.VAR_POSITIONAL:
        return _CountParameter.UNKNOWN
    if third.default is third.empty:
        return _CountParameter.REQUIRED
    if _COUNT_NAMES.fullmatch(third.name):
        return _CountParameter.OPTIONAL
    return _CountParameter.ABSENT


def _third_default(ask: Ask) -> object:
    parameters = list(inspect.signature(ask).parameters.values())
    return parameters[2].default


def _is_number(returned: object) -> bool:
    """Whether this is a single number. NaN, which is unequal to itself, does not count."""
    return isinstance(returned, Number) and returned == returned


def _as_row(returned: object) -> object:
    """NumPy cannot make an array from an iterator, so one is read into a list."""
    return list(returned) if isinstance(returned, Iterator) else returned
