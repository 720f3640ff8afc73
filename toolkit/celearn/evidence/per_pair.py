"""The sources that bound each pair's value from its own samples or statements, with no model across pairs.

bounds.py has the formulas, and "Intervals" in docs/guarantee.md has the proofs. A stated bias moves each bound that
comes from samples outwards by that much.
"""

from dataclasses import dataclass

import numpy as np

from celearn.evidence import bounds
from celearn.evidence.repeats import check_repeats_against_scale, repeats_owed
from celearn.evidence.source import ROUNDING, ConfidenceBounds, Source
from celearn.evidence.sufficient_statistics import Range, Statements, SufficientStatistics, moments_of
from noisy_markets.arrays import Floats, Ints

_FIRST_BETTING_BATCH = 16
"""With fewer samples, the betting interval is nearly the whole range."""
_LEAST_GROWTH = 1.1
"""One batch multiplies a pair's count by at least this, so that the learner ends after few batches."""
_MOST_BETTING_GROWTH = 3.0
_MOST_MIXTURE_GROWTH = 1.5
"""One batch multiplies a pair's count by at most these, because the estimates move as samples arrive."""
_TINY = 1e-150
"""A divisor in place of 0."""


def delta_divisors(stats: SufficientStatistics, pair_count: int, positions: Ints) -> int | Floats:
    """The union bound: the pair at each position gets δ divided by this.

    A fixed list of pairs shares δ equally. Under demand queries the list grows, and the kth bundle that was found gets
    δ / (k (k + 1)). Those shares sum to less than δ.
    """
    is_fixed_list = stats.choices is None
    if is_fixed_list:
        return pair_count
    k = np.cumsum(stats.pairs.sizes > 0)[positions]
    return np.asarray(k * (k + 1.0))


@dataclass(frozen=True)
class BettingSource(Source):
    """The betting confidence sequence, for samples that lie in a stated range."""

    stats: SufficientStatistics
    pair_count: int
    """The number of pairs that share δ."""

    @property
    def is_random(self) -> bool:
        return True

    @property
    def assumption(self) -> str:
        low, high = self._value_range
        return f"every sample lies in [{low:.15g}, {high:.15g}]"

    def confidence_bounds(self, positions: Ints, delta: float) -> ConfidenceBounds:
        low, high = self._value_range
        counts, means, squares = moments_of(self.stats, positions)
        variances = squares / np.maximum(counts, 1)
        divisors = delta_divisors(self.stats, self.pair_count, positions)
        lower, upper = bounds.betting_interval(
            counts, means, variances, pairs=divisors, delta=delta, value_range=(low, high)
        )
        rounding = ROUNDING * max(abs(low), abs(high))
        return ConfidenceBounds(
            lower=np.maximum(lower - rounding, low) - self.stats.bias,
            upper=np.minimum(upper + rounding, high) + self.stats.bias,
            estimates=np.where(counts > 0, means, np.nan),
        )

    def samples_needed(self, positions: Ints, shrink: Floats, target_radii: Floats, delta: float) -> Floats:  # noqa: ARG002
        """The radius falls no faster than 1 / count, so to multiply the count by `shrink` does not overshoot."""
        counts = moments_of(self.stats, positions).counts
        growth = np.clip(shrink, _LEAST_GROWTH, _MOST_BETTING_GROWTH)
        new_counts = np.maximum(np.ceil(counts * growth), _FIRST_BETTING_BATCH)
        return np.asarray(new_counts - counts)

    @property
    def _value_range(self) -> Range:
        assert self.stats.value_range is not None
        return self.stats.value_range


@dataclass(frozen=True)
class NormalMixtureSource(Source):
    """The normal-mixture bound, for sub-Gaussian noise of a stated scale. At scale 0, one sample settles a pair."""

    stats: SufficientStatistics
    pair_count: int
    """The number of pairs that share δ."""
    scale: float

    @property
    def is_random(self) -> bool:
        return self.scale > 0

    @property
    def assumption(self) -> str:
        if self.scale == 0 and self.stats.bias:
            return f"every sample is within {self.stats.bias:g} of its value"
        if self.scale == 0:
            return "every sample is exact"
        clause = f"the noise has scale {self.scale:g} or less (it is sub-Gaussian, as bounded and Gaussian errors are)"
        if repeats_owed(self.stats):
            return f"{clause}, which is untested without more repeats"
        return clause

    def confidence_bounds(self, positions: Ints, delta: float) -> ConfidenceBounds:
        check_repeats_against_scale(self.stats, self.scale, self.pair_count)
        counts, means, _ = moments_of(self.stats, positions)
        is_sampled = counts > 0
        radii = np.full(len(counts), np.inf)
        radii[is_sampled] = self._noise_radii(positions[is_sampled], counts[is_sampled], delta)
        radii += self.stats.bias
        if self.is_random or self.stats.bias:  # Exact samples keep an interval of width 0.
            radii += ROUNDING * np.abs(means)
        return ConfidenceBounds(means - radii, means + radii, estimates=np.where(is_sampled, means, np.nan))

    def samples_needed(self, positions: Ints, shrink: Floats, target_radii: Floats, delta: float) -> Floats:  # noqa: ARG002
        """The radius falls about as 1 / √count, so the count must grow by the square of the ratio of the radii."""
        counts = moments_of(self.stats, positions).counts
        present_noise = self._noise_radii(positions, np.maximum(counts, 1), delta)
        wanted_noise = np.maximum(target_radii - self.stats.bias, _TINY)
        ratios = np.minimum(present_noise / wanted_noise, _MOST_MIXTURE_GROWTH)  # The square must not overflow.
        growth = np.clip(ratios**2, _LEAST_GROWTH, _MOST_MIXTURE_GROWTH)
        return np.asarray(np.maximum(np.ceil(counts * growth) - counts, 1.0))

    def _noise_radii(self, positions: Ints, counts: Floats, delta: float) -> Floats:
        divisors = delta_divisors(self.stats, self.pair_count, positions)
        return bounds.mixture_radius(counts, pairs=divisors, delta=delta, scale=self.scale)


@dataclass(frozen=True)
class StatedBoundsSource(Source):
    """The bounds that the buyers state, which are assumed to be true. The estimate is their midpoint."""

    statements: Statements

    @property
    def is_random(self) -> bool:
        return False

    @property
    def assumption(self) -> str:
        return "every value lies within the bounds stated for it"

    def confidence_bounds(self, positions: Ints, delta: float) -> ConfidenceBounds:  # noqa: ARG002
        lower = self.statements.lower[positions]
        upper = self.statements.upper[positions]
        is_stated = self.statements.counts[positions] > 0
        midpoints = np.full(len(positions), np.nan)
        midpoints[is_stated] = (lower[is_stated] + upper[is_stated]) / 2
        return ConfidenceBounds(lower, upper, estimates=midpoints)


@dataclass(frozen=True)
class SampleMeanSource(Source):
    """The sample means with infinite bounds, for samples about whose noise nothing is stated."""

    stats: SufficientStatistics

    @property
    def is_random(self) -> bool:
        return False

    @property
    def assumption(self) -> str:
        return "errors average out, and are like those that the repeats show"

    def confidence_bounds(self, positions: Ints, delta: float) -> ConfidenceBounds:  # noqa: ARG002
        counts, means, _ = moments_of(self.stats, positions)
        infinite = np.full(len(positions), np.inf)
        return ConfidenceBounds(-infinite, infinite, estimates=np.where(counts > 0, means, np.nan))
