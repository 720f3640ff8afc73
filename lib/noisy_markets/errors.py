"""The one error that is raised for a caller's mistake, and the checks on a single number."""

import math
from numbers import Real
from typing import Any

_NUMBERS: tuple[type, ...] = (float, int, Real)
"""Real holds the other two, but is slow to test for."""


class InputError(ValueError):
    """Bad input. The message names the file, line or setting, and gives a hint. It is a kind of `ValueError`.

    Example:
        >>> from noisy_markets.markets import Market
        >>> try:
        ...     Market.from_matrix([5, 3])
        ... except ValueError as error:
        ...     print(repr(error))
        InputError('a value matrix needs rows (buyers) and columns (goods)')
    """


def require(condition: bool, message: str) -> None:
    """Raise `InputError(message)` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def is_between(number: Any, least: float, most: float = math.inf) -> bool:
    """Whether this is a number from `least` to `most`. NaN, text and truth values are not."""
    is_number = isinstance(number, _NUMBERS) and type(number) is not bool
    return is_number and least <= number <= most


def checked_count(name: str, number: float, least: int = 1, most: int = 2**62) -> int:
    """A whole number of any numeric type as an int, or an error that calls it `name`."""
    if not (is_between(number, least, most) and number == int(number)):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {number!r}")
    return int(number)
