"""Running sums of the answers, and what the user states about them."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from celearn.market import MAX_VALUE, ExtendedPairs
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import require

Range = tuple[float, float]

RESOLUTION = 1e-10
"""A width below this share of the numbers around it is lost in their rounding."""
SMALLEST = 1 / MAX_VALUE
"""Squares of anything smaller vanish."""


class Choice(NamedTuple):
    """An answer to a demand question: at these prices, the owner of the pair at `position` picked its bundle."""

    prices: Floats
    position: int


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """Answers that lie in `value_range`, or scatter by `noise_scale`, or both, and any bounds that buyers state."""

    pairs: ExtendedPairs
    value_range: Range | None
    statistics: Floats = field(repr=False)
    """Rows: count, mean, sum of squared deviations. One array, so that an interrupt cannot split an update."""
    noise_scale: float | None = None
    held_out: Floats | None = field(default=None, repr=False)
    """Rows: count and sum of the answers that a model's fit must not see."""
    stated: Floats | None = field(default=None, repr=False)
    """Rows: count of statements, and the highest low end and lowest high end that they vouch for."""
    out_of_range: list[tuple[int, float, bool]] = field(default_factory=list, repr=False)
    """Answers outside the range, which count as its nearest end: position, answer, and whether it is held out."""
    bias: float = field(default=0.0, kw_only=True)
    fit_restarts: list[int] = field(default_factory=list, repr=False, kw_only=True)
    """The number of answers at each time that a model's fit had to start afresh."""
    choices: list[Choice] | None = field(default=None, repr=False, kw_only=True)
    """The answers to demand questions, or None if the list of pairs was fixed in advance."""
    demand_error: float = field(default=0.0, repr=False, kw_only=True)

    @property
    def counts(self) -> Floats:
        """How many answers each pair has."""
        return np.array(self.statistics[0])

    @property
    def means(self) -> Floats:
        """Each pair's mean answer; the bottom of any range if it has none, and 0 for the empty bundle."""
        means = np.where(self.statistics[0] > 0, self.statistics[1], self.value_range[0] if self.value_range else 0.0)
        means[self.pairs.empty] = 0.0
        return means

    @property
    def queries(self) -> int:
        """How many answers and statements there are in all."""
        return int(self.statistics[0].sum() + (0 if self.stated is None else self.stated[0].sum()))

    @property
    def _demands(self) -> tuple[Floats, Ints, float] | None:
        """The prices and the positions of any choices, and their error."""
        if self.choices is None:
            return None
        prices = np.array([choice.prices for choice in self.choices]).reshape(-1, len(self.pairs.goods))
        return prices, np.array([choice.position for choice in self.choices], dtype=np.intp), float(self.demand_error)

    def moments(self, positions: Ints) -> Floats:
        """Look up the statistics of some pairs.

        Args:
            positions: The positions of the pairs.

        Returns:
            Three rows: each pair's count, mean and sum of squared deviations.

        Example:
            >>> pairs = celearn.Market.from_matrix([[5]]).pairs
            >>> celearn.Observations.from_answers(pairs, None, [0, 0], [4, 6]).moments([0]).tolist()
            [[2.0], [5.0], [2.0]]
        """
        return self.statistics.take(positions, axis=1)

    def add(self, positions: Ints, answers: Floats, *, held_out: bool = False) -> None:
        """Add answers.

        Args:
            positions: The positions of some distinct pairs.
            answers: An array with a row of answers for each of them.
            held_out: Whether the answers are to test a model, and stay out of its fit.

        Example:
            >>> answers = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> answers.add([0], np.array([[4.0, 6.0]]))
            >>> answers.means
            array([5.])
        """
        deviations = answers - answers[:, :1]  # So that a large offset costs no digits.
        shifts = np.einsum("ij->i", deviations) / answers.shape[1]
        deviations -= shifts[:, None]
        squares = np.einsum("ij,ij->i", deviations, deviations)
        self.merge(positions, answers.shape[1], answers[:, 0] + shifts, squares, held_out=held_out)

    def merge(self, positions: Ints, added: int | Ints, means: Floats, squares: Floats, *, held_out: bool) -> None:
        """Add answers that are known only by their statistics.

        Args:
            positions: The positions of some distinct pairs.
            added: How many new answers each has.
            means: The means of the new answers.
            squares: The sums of their squared deviations from those means.
            held_out: Whether the answers are to test a model, and stay out of its fit.

        Example:
            >>> answers = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> answers.merge([0], 2, np.array([5.0]), np.array([2.0]), held_out=False)
            >>> answers.queries
            2
        """
        counts, old_means, old_squares = self.moments(positions)
        shift, share = means - old_means, added / (counts + added)
        squares = old_squares + squares + shift**2 * counts * share
        self.statistics[:, positions] = (counts + added, old_means + shift * share, squares)
        if held_out and self.held_out is not None:
            self.held_out[:, positions] += (np.broadcast_to(added, len(positions)), added * means)

    def with_range(self, value_range: Range | None) -> Self:
        """Move the answers to another range. Once there are answers, only one outside the old range allows that.

        Args:
            value_range: The new range, which must hold the old one, or None.

        Returns:
            Observations that share their arrays with these, and in which every answer counts in full.

        Example:
            >>> answers = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> answers.with_range((0, 20)).value_range
            (0, 20)
        """
        only_dropped = value_range is None and not self.out_of_range
        if value_range == self.value_range or only_dropped or not self.counts.any():
            return replace(self, value_range=value_range)
        low, high = self.value_range or (-math.inf, math.inf)
        new_low, new_high = value_range or (-math.inf, math.inf)
        require(
            bool(self.out_of_range) and new_low <= low and high <= new_high,
            f"the saved answers have value_range={self.value_range}; resume with that range or start afresh",
        )
        for position, answer, held_out in self.out_of_range:
            require(new_low <= answer <= new_high, f"value_range must hold the saved answer {answer:.15g}")
            self._correct(position, min(max(answer, low), high), answer, held_out=held_out)
        return replace(self, value_range=value_range, out_of_range=[])

    def _correct(self, position: int, counted: float, answer: float, *, held_out: bool) -> None:
        """Put `answer` in the place of one that was `counted`."""
        count, mean, squares = self.statistics[:, position]
        new_mean = mean + (answer - counted) / count
        new_squares = squares + (answer - counted) * (answer - new_mean + counted - mean)
        self.statistics[1:, position] = new_mean, max(new_squares, 0)
        if held_out and self.held_out is not None:
            self.held_out[1, position] += answer - counted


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


def check_bias(bias: float) -> None:
    """Refuse a bias that is no size."""
    require(0 <= bias <= MAX_VALUE, f"the bias must be a number from 0 up, not {bias}")


def check_scale(noise_scale: float | None) -> None:
    """Refuse a scale that is no size."""
    require(
        noise_scale is None or noise_scale == 0 or SMALLEST <= noise_scale <= MAX_VALUE,
        f"the noise scale must be 0, or a number from {SMALLEST:g} to {MAX_VALUE:g}, not {noise_scale}",
    )
