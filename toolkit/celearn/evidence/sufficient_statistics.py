"""The sufficient statistics of the samples, and what the user states about their noise.

Three arrays have a column for each pair, and are stored in files in that shape. `Moments`, `HeldOutSums` and
`Statements` name their rows. The named rows are views, so a change to a row changes the array.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from celearn.evidence.intervals import DemandResponses
from celearn.market import MAX_VALUE, ExtendedPairs
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.errors import require

Range = tuple[float, float]

WHOLE_LINE = (-math.inf, math.inf)
"""The range of the samples when the user states none."""
RESOLUTION = 1e-10
"""A width below this share of the numbers around it is lost in their rounding."""
_SMALLEST_WIDTH = 1 / MAX_VALUE
"""The squares of smaller ranges or noise scales would underflow."""


class Moments(NamedTuple):
    """The rows of `SufficientStatistics.statistics`."""

    counts: Floats
    means: Floats
    squares: Floats
    """The sum of the squared deviations of the samples from their mean."""


class HeldOutSums(NamedTuple):
    """The rows of `SufficientStatistics.held_out`."""

    counts: Floats
    sums: Floats


class Statements(NamedTuple):
    """The rows of `SufficientStatistics.stated`. A statement is a pair of bounds that a buyer gives for a value."""

    counts: Floats
    lower: Floats
    """The highest of the lower bounds stated, or −∞."""
    upper: Floats
    """The lowest of the upper bounds stated, or ∞."""


class DemandResponse(NamedTuple):
    """The response to a demand query: at these prices, the buyer of the pair at `position` demanded its bundle."""

    prices: Floats
    position: int


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """All that is kept of the samples, the stated bounds and the demand queries. The arrays change in place."""

    pairs: ExtendedPairs
    value_range: Range | None
    statistics: Floats = field(repr=False)
    """The `Moments` of all the samples. They are one array, so that an interrupt cannot split an update."""
    noise_scale: float | None = None
    held_out: Floats | None = field(default=None, repr=False)
    """The `HeldOutSums` of the samples that a model's fit must not see. `statistics` counts those samples too."""
    stated: Floats | None = field(default=None, repr=False)
    """The buyers' `Statements`, if there are any."""
    out_of_range: list[tuple[int, float, bool]] = field(default_factory=list, repr=False)
    """The (position, sample, is held out) of each sample outside the range, which was counted clipped to the range."""
    bias: float = field(default=0.0, kw_only=True)
    fit_restarts: list[int] = field(default_factory=list, repr=False, kw_only=True)
    """The number of `queries` at each time that a model's fit had to start afresh."""
    choices: list[DemandResponse] | None = field(default=None, repr=False, kw_only=True)
    """The responses to demand queries, or None if the list of pairs was fixed in advance."""
    demand_error: float = field(default=0.0, repr=False, kw_only=True)

    @property
    def counts(self) -> Floats:
        """How many samples each pair has."""
        return np.array(moments_of(self).counts)

    @property
    def means(self) -> Floats:
        """Each pair's sample mean; the bottom of any range if it has no samples, and 0 for the empty bundle."""
        placeholder = 0.0
        if self.value_range:
            placeholder, _ = self.value_range
        moments = moments_of(self)
        means = np.where(moments.counts > 0, moments.means, placeholder)
        means[self.pairs.empty] = 0.0
        return means

    @property
    def queries(self) -> int:
        """How many samples and statements there are in all."""
        total = moments_of(self).counts.sum()
        if self.stated is not None:
            total += Statements(*self.stated).counts.sum()
        return int(total)

    def moments(self, positions: Ints) -> Floats:
        """Look up the sufficient statistics of some pairs.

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
        """Add samples.

        Args:
            positions: The positions of some distinct pairs.
            answers: An array with a row of samples for each of them.
            held_out: Whether the samples are to test a model, and stay out of its fit. That is refused unless these
                observations keep `held_out` sums, as those of a learner with features do.

        Example:
            >>> samples = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> samples.add([0], np.array([[4.0, 6.0]]))
            >>> samples.means
            array([5.])
        """
        count = answers.shape[1]
        # The sums are taken about each pair's first sample, so that a large offset costs no digits.
        first_samples = answers[:, 0]
        deviations = answers - first_samples[:, None]
        mean_deviations = np.einsum("ij->i", deviations) / count
        deviations -= mean_deviations[:, None]
        squares = np.einsum("ij,ij->i", deviations, deviations)
        self.merge(positions, count, first_samples + mean_deviations, squares, held_out=held_out)

    def merge(self, positions: Ints, added: int | Ints, means: Floats, squares: Floats, *, held_out: bool) -> None:
        """Add samples that are known only by their sufficient statistics.

        Args:
            positions: The positions of some distinct pairs.
            added: How many new samples each has.
            means: The means of the new samples.
            squares: The sums of their squared deviations from those means.
            held_out: Whether the samples are to test a model, and stay out of its fit. That is refused unless these
                observations keep `held_out` sums, as those of a learner with features do.

        Example:
            >>> samples = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> samples.merge([0], 2, np.array([5.0]), np.array([2.0]), held_out=False)
            >>> samples.queries
            2
        """
        require(
            not held_out or self.held_out is not None,
            "these observations keep no held-out samples, so those would enter the fit; "
            "start from dataclasses.replace(observations, held_out=np.zeros((2, len(pairs))))",
        )
        # This is the pairwise update of a mean and a variance (Chan, Golub and LeVeque 1979).
        old = moments_of(self, positions)
        difference = means - old.means
        new_share = added / (old.counts + added)
        self.statistics[:, positions] = Moments(
            counts=old.counts + added,
            means=old.means + difference * new_share,
            squares=old.squares + squares + difference**2 * old.counts * new_share,
        )
        if held_out and self.held_out is not None:
            added_counts = np.broadcast_to(added, len(positions))
            self.held_out[:, positions] += (added_counts, added * means)

    def with_range(self, value_range: Range | None) -> Self:
        """Drop the range, or move to another. Once there are samples, it may widen only if a sample fell outside it.

        Args:
            value_range: The new range, which must hold the old one, or None.

        Returns:
            Observations in which every sample counts in full. They share their arrays with these, unless a sample
            outside the old range had to be corrected.

        Example:
            >>> samples = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> samples.with_range((0, 20)).value_range
            (0, 20)
        """
        only_drops_the_range = value_range is None and not self.out_of_range
        if value_range == self.value_range or only_drops_the_range or not self.counts.any():
            return replace(self, value_range=value_range)
        low, high = self.value_range or WHOLE_LINE
        new_low, new_high = value_range or WHOLE_LINE
        require(
            bool(self.out_of_range) and new_low <= low and high <= new_high,
            f"the saved samples have value_range={self.value_range}; resume with that range or start afresh",
        )
        held_out = None if self.held_out is None else self.held_out.copy()
        moved = replace(
            self, value_range=value_range, statistics=self.statistics.copy(), held_out=held_out, out_of_range=[]
        )
        for position, sample, is_held_out in self.out_of_range:
            require(new_low <= sample <= new_high, f"value_range must hold the saved sample {sample:.15g}")
            clipped = min(max(sample, low), high)
            moved._replace_sample(position, old=clipped, new=sample, is_held_out=is_held_out)
        return moved

    def _replace_sample(self, position: int, *, old: float, new: float, is_held_out: bool) -> None:
        """Correct the statistics of one pair, as if one of its samples had been `new` and not `old`."""
        count, mean, squares = self.statistics[:, position]
        change = new - old
        new_mean = mean + change / count
        new_squares = squares + change * (new - new_mean + old - mean)
        self.statistics[:, position] = (count, new_mean, max(new_squares, 0))
        if is_held_out and self.held_out is not None:
            HeldOutSums(*self.held_out).sums[position] += change


def moments_of(stats: SufficientStatistics, positions: Ints | None = None) -> Moments:
    """A copy of the moments of the pairs at `positions`, or by default a view of the moments of all pairs."""
    rows = stats.statistics if positions is None else stats.moments(positions)
    return Moments(rows[0], rows[1], rows[2])  # This is twice as fast as `*rows`, and the learner calls it often.


def has_only_statements(stats: SufficientStatistics) -> Bools:
    """Which pairs have stated bounds, and no samples."""
    if stats.stated is None:
        return np.zeros(len(stats.pairs), dtype=bool)
    return np.asarray((Statements(*stats.stated).counts > 0) & (stats.counts == 0))


def demand_responses(stats: SufficientStatistics) -> DemandResponses | None:
    """The responses to the demand queries as arrays, or None if the list of pairs was fixed in advance."""
    if stats.choices is None:
        return None
    return DemandResponses(
        prices=np.array([response.prices for response in stats.choices]).reshape(-1, len(stats.pairs.goods)),
        chosen=np.array([response.position for response in stats.choices], dtype=np.intp),
        error=float(stats.demand_error),
    )


def checked_range(value_range: Range) -> Range:
    """`value_range` as two floats. A range that floating point cannot resolve is refused."""
    try:
        low, high = map(float, value_range)
    except (TypeError, ValueError):
        low = high = math.nan  # The next check refuses these.
    require(
        -MAX_VALUE <= low < high <= MAX_VALUE,
        f"the value range must be two finite numbers, low then high, not {value_range}",
    )
    require(
        high - low >= _SMALLEST_WIDTH,
        f"the value range {value_range} is too narrow to compute with; use a smaller unit",
    )
    require(
        high - low >= RESOLUTION * max(abs(low), abs(high)),
        f"the value range {value_range} is too narrow for numbers so large, and rounding would hide the noise; "
        "take out the part that every value shares",
    )
    return low, high


def check_bias(bias: float) -> None:
    """Refuse a bias that is negative, too large or NaN."""
    require(0 <= bias <= MAX_VALUE, f"the bias must be a number from 0 up, not {bias}")


def check_scale(noise_scale: float | None) -> None:
    """Refuse a noise scale that is negative or NaN, or too small or too large to compute with."""
    require(
        noise_scale is None or noise_scale == 0 or _SMALLEST_WIDTH <= noise_scale <= MAX_VALUE,
        f"the noise scale must be 0, or a number from {_SMALLEST_WIDTH:g} to {MAX_VALUE:g}, not {noise_scale}",
    )
