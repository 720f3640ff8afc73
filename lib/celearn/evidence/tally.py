"""Running sums of the answers, and what the user states about them."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from celearn.market import MAX_VALUE, Pairs
from celearn.support.arrays import Floats, Ints
from celearn.support.errors import require

Range = tuple[float, float]

RESOLUTION = 1e-10
"""A width below this share of the numbers around it is lost in their rounding."""
SMALLEST = 1 / MAX_VALUE
"""Squares of anything smaller vanish."""


@dataclass(frozen=True, eq=False)
class Tally:
    """Answers that lie in `value_range`, or scatter by `noise_scale`, or both, and any bounds that buyers state."""

    pairs: Pairs
    value_range: Range | None
    _tally: Floats = field(repr=False)
    """Rows: count, mean, sum of squared deviations. One array, so that an interrupt cannot split an update."""
    noise_scale: float | None = None
    held_out: Floats | None = field(default=None, repr=False)
    """Rows: count and sum of the answers that a model's fit must not see."""
    stated: Floats | None = field(default=None, repr=False)
    """Rows: count of statements, and the highest low end and lowest high end that they vouch for."""
    strays: list[tuple[int, float, bool]] = field(default_factory=list, repr=False)
    """Answers outside the range, which count as its nearest end: position, answer, and whether it is held out."""

    @property
    def counts(self) -> Floats:
        """How many answers each pair has."""
        return np.array(self._tally[0])

    @property
    def means(self) -> Floats:
        """Each pair's mean answer; the bottom of any range if it has none, and 0 for the empty bundle."""
        means = np.where(self._tally[0] > 0, self._tally[1], self.value_range[0] if self.value_range else 0.0)
        means[self.pairs.empty] = 0.0
        return means

    @property
    def queries(self) -> int:
        """How many answers and statements there are in all."""
        return int(self._tally[0].sum() + (0 if self.stated is None else self.stated[0].sum()))

    def moments(self, positions: Ints) -> Floats:
        """Count, mean and sum of squared deviations at `positions`."""
        return self._tally.take(positions, axis=1)

    def add(self, positions: Ints, answers: Floats, *, held_out: bool = False) -> None:
        """Merge one row of `answers` into each of the distinct pairs at `positions`."""
        deviations = answers - answers[:, :1]  # So that a large offset costs no digits.
        shifts = np.einsum("ij->i", deviations) / answers.shape[1]
        deviations -= shifts[:, None]
        squares = np.einsum("ij,ij->i", deviations, deviations)
        self.merge(positions, answers.shape[1], answers[:, 0] + shifts, squares, held_out=held_out)

    def merge(self, positions: Ints, added: int | Ints, means: Floats, squares: Floats, *, held_out: bool) -> None:
        """`add`, from the new answers' count, means and sums of squared deviations."""
        counts, old_means, old_squares = self.moments(positions)
        shift, share = means - old_means, added / (counts + added)
        squares = old_squares + squares + shift**2 * counts * share
        self._tally[:, positions] = (counts + added, old_means + shift * share, squares)
        if held_out and self.held_out is not None:
            self.held_out[:, positions] += (np.broadcast_to(added, len(positions)), added * means)

    def with_range(self, value_range: Range | None) -> Self:
        """This tally, changed in place, under another range. Only an answer outside the old one allows that."""
        if value_range == self.value_range or not self._tally[0].any() or (value_range is None and not self.strays):
            return replace(self, value_range=value_range)
        (low, high), (new_low, new_high) = (ends or (-math.inf, math.inf) for ends in (self.value_range, value_range))
        require(
            bool(self.strays) and new_low <= low and high <= new_high,
            f"the saved answers have value_range={self.value_range}; resume with that range or start afresh",
        )
        for position, answer, held_out in self.strays:
            require(new_low <= answer <= new_high, f"value_range must hold the saved answer {answer:.15g}")
            (count, mean, squares), counted = self._tally[:, position], min(max(answer, low), high)
            moved = mean + (answer - counted) / count
            self._tally[1:, position] = moved, max(squares + (answer - counted) * (answer - moved + counted - mean), 0)
            if held_out and self.held_out is not None:
                self.held_out[1, position] += answer - counted
        return replace(self, value_range=value_range, strays=[])


def checked_range(value_range: Range) -> Range:
    """`value_range` as two floats, or an error."""
    try:
        low, high = map(float, value_range)
    except (TypeError, ValueError):
        low = high = math.nan
    require(
        -MAX_VALUE <= low < high <= MAX_VALUE,
        f"the value range must be two finite numbers, low then high, not {value_range}",
    )
    require(high - low >= SMALLEST, f"the value range {value_range} is too narrow to compute with; use a smaller unit")
    require(
        high - low >= RESOLUTION * max(abs(low), abs(high)),
        f"the value range {value_range} is too narrow for numbers so large, and rounding would hide the noise; "
        "take out the part that every value shares",
    )
    return low, high


def check_delta(delta: float) -> None:
    """Refuse a failure probability outside (0, 1)."""
    require(1e-200 < delta < 1, f"delta must lie between 0 and 1, not {delta}")


def check_scale(noise_scale: float | None) -> None:
    """Refuse a scale that is no size."""
    require(
        noise_scale is None or noise_scale == 0 or SMALLEST <= noise_scale <= MAX_VALUE,
        f"the noise scale must be 0, or a number from {SMALLEST:g} to {MAX_VALUE:g}, not {noise_scale}",
    )
