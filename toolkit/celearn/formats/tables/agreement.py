"""Whether a row of numbers is a statistic of other rows, such as their sum, and whether that could be chance.

Throughout, `shown` is the row, `others` has a row for each of the others, and NaN is a blank.
"""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaln

from celearn.formats.tables.labels import Statistic
from noisy_markets.arrays import Floats, Ints

_MOST_ROUNDING_ERRORS = 20
"""A sum is allowed the rounding errors of at most this many addends, since those of more mostly cancel."""
_ROWS_TESTED_FOR_STEP = 20
_MOST_DECIMALS = 8


def _count(numbers: Floats, axis: int) -> Ints:
    return np.asarray(np.sum(~np.isnan(numbers), axis=axis))


_FORMULAS: dict[Statistic, list[Any]] = {
    Statistic.SUM: [np.nansum],
    Statistic.MEAN: [np.nanmean],
    Statistic.MEDIAN: [np.nanmedian],
    Statistic.MAX: [np.nanmax],
    Statistic.MIN: [np.nanmin],
    Statistic.STANDARD_DEVIATION: [partial(np.nanstd, ddof=1), np.nanstd],  # Of a sample, or of a population.
    Statistic.COUNT: [_count],
}
"""The ways to compute each statistic. Each is called as `formula(numbers, axis=0)`, and ignores blanks."""


def agrees(shown: Floats, statistic: Statistic, others: Floats) -> bool:
    """Whether a row holds this statistic of the `others`, up to rounding. It may be blank where that is 0."""
    if len(others) == 0:
        return False
    is_filled = ~np.isnan(shown)
    tolerance = _tolerance(shown[is_filled], statistic, len(others))
    for formula in _FORMULAS[statistic]:
        with warnings.catch_warnings(action="ignore"):  # A column may be empty.
            expected = np.nan_to_num(formula(others, axis=0))
        errors = np.abs(shown - expected)[is_filled]
        if (errors <= tolerance).all() and not expected[~is_filled].any():
            return True
    return False


def chance_of_agreeing(shown: Floats, others: Floats) -> float:
    """Roughly how often a buyer's row would be the sum or the mean of the `others`, as this one is. 1 if it is neither.

    The numbers are taken to lie on a grid, such as the multiples of 5. In each column, the chance to hit one point of
    the grid is its step over the range in which the number could lie. The columns count as independent.
    """
    if agrees(shown, Statistic.SUM, others):
        return _chance_of_sum(np.nan_to_num(shown), np.nan_to_num(others))
    if agrees(shown, Statistic.MEAN, others):
        return _chance_of_mean(np.nan_to_num(shown), np.nan_to_num(others))
    return 1.0


def _chance_of_sum(shown: Floats, others: Floats) -> float:
    step = _grid_step(shown, others)
    addend_counts = np.count_nonzero(others, axis=0)
    totals = np.unique(np.abs(shown[addend_counts > 1]))  # Equal columns are not independent, and count once.
    ranges = np.maximum(totals, step if step > 0 else 1)
    chance_of_hitting = np.prod(step / ranges)
    # One of k + 1 like numbers is as large as the sum of the other k about once in k! times.
    chance_of_being_so_large = np.exp(-gammaln(addend_counts + 1).sum())
    return float(chance_of_hitting * chance_of_being_so_large)


def _chance_of_mean(shown: Floats, others: Floats) -> float:
    last_digit = 2 * float(_tolerance(shown, Statistic.MEAN, addend_count=1).min())
    step = max(_grid_step(shown, others), last_digit)
    ranges = np.maximum(np.ptp(others, axis=0) / 2, step)
    return float(np.prod(step / ranges))


def _grid_step(shown: Floats, others: Floats) -> float:
    """The greatest common divisor of the numbers, once they are rounded to cents."""
    numbers = shown.tolist() + others[:_ROWS_TESTED_FOR_STEP].ravel().tolist()
    cents = [round(100 * number) for number in numbers]
    return math.gcd(*cents) / 100


def _tolerance(shown: Floats, statistic: Statistic, addend_count: int) -> Floats:
    """How far each number may be from the true statistic: half of its last digit, and the error of floats."""
    last_digits = np.full(len(shown), 1e-9)
    for decimals in range(_MOST_DECIMALS, -1, -1):
        needs_no_more = np.abs(np.round(shown, decimals) - shown) <= 1e-12 * np.abs(shown)
        last_digits[needs_no_more] = 10.0**-decimals

    if statistic is Statistic.SUM:  # Each addend may be rounded too. A whole sum is taken to be exact.
        last_digits = np.where(last_digits < 1, last_digits * min(addend_count, _MOST_ROUNDING_ERRORS), 0.0)
    elif statistic in (Statistic.MAX, Statistic.MIN, Statistic.COUNT):  # These need no rounding.
        last_digits[:] = 0.0
    return np.asarray(0.5001 * last_digits + 1e-9 * np.abs(shown))
