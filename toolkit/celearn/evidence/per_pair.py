"""What each pair's own answers show: bounds from a range, a noise scale or a statement, and the scatter of repeats."""

import math
from dataclasses import dataclass

import numpy as np

from celearn.evidence import bounds
from celearn.evidence.source import ROUNDING, ConfidenceBounds, Queries, Source
from celearn.evidence.sufficient_statistics import SufficientStatistics
from celearn.market import Allocation
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError

FIRST_BATCH = 16
LEAST_GROWTH = 1.1
MOST_GROWTH = 3.0
_SCALE_GROWTH = 1.5
SCALE_CURE = "state a noise scale that surely covers the noise, from what you know of its source"
TESTING_REPEATS = 36
"""So many repeats expose a scale that is three times too small nearly always."""
_TESTED_PAIRS = 6
_TELLING_REPEATS = 8


def _shared_among(stats: SufficientStatistics, pairs: int, positions: Ints) -> int | Floats:
    """δ goes equally to a fixed list. In a list that grows, the kth bundle found gets 1 / (k (k + 1)) of it."""
    if stats.choices is None:
        return pairs
    ranks = np.cumsum(stats.pairs.sizes > 0)[positions]
    return np.asarray(ranks * (ranks + 1.0))


@dataclass(frozen=True)
class WithinRange(Source):
    """The betting interval. δ is shared among this many `pairs`."""

    stats: SufficientStatistics
    pairs: int

    @property
    def assumption(self) -> str:
        assert self.stats.value_range is not None
        low, high = self.stats.value_range
        return f"every answer lies in [{low:.15g}, {high:.15g}]"

    def ends(self, positions: Ints, delta: float) -> ConfidenceBounds:
        assert self.stats.value_range is not None
        low, high = self.stats.value_range
        counts, means, squares = self.stats.moments(positions)
        variances = squares / np.maximum(counts, 1)
        rounding = ROUNDING * max(abs(low), abs(high))
        pairs = _shared_among(self.stats, self.pairs, positions)
        lower, upper = bounds.betting_interval(
            counts, means, variances, pairs=pairs, delta=delta, value_range=(low, high)
        )
        lower = np.maximum(lower - rounding, low) - self.stats.bias
        upper = np.minimum(upper + rounding, high) + self.stats.bias
        return ConfidenceBounds(lower, upper, np.where(counts, means, np.nan))

    def more_answers(self, positions: Ints, shrink: Floats, radii: Floats, delta: float) -> Floats:  # noqa: ARG002
        """A radius falls no faster than 1 / count, so this growth does not overshoot."""
        counts = self.stats.moments(positions)[0]
        grown = np.ceil(counts * np.clip(shrink, LEAST_GROWTH, MOST_GROWTH))
        return np.asarray(np.maximum(grown, FIRST_BATCH) - counts)


@dataclass(frozen=True)
class WithinScale(Source):
    """The normal-mixture interval for sub-Gaussian noise. At scale 0, one answer settles a pair."""

    stats: SufficientStatistics
    pairs: int
    scale: float

    @property
    def is_random(self) -> bool:  # type: ignore[override]
        return self.scale > 0

    @property
    def assumption(self) -> str:
        if self.scale == 0 and self.stats.bias:
            return f"every answer is within {self.stats.bias:g} of its value"
        if self.scale == 0:
            return "every answer is exact"
        clause = f"the noise has scale {self.scale:g} or less (it is sub-Gaussian, as bounded and Gaussian errors are)"
        return f"{clause}, which is untested without more repeats" if repeats_owed(self.stats) else clause

    def ends(self, positions: Ints, delta: float) -> ConfidenceBounds:
        counts, means, _ = self.stats.moments(positions)
        self._refute()
        radii = np.full(len(counts), np.inf)
        seen = counts > 0
        pairs = _shared_among(self.stats, self.pairs, positions[seen])
        radii[seen] = bounds.mixture_radius(counts[seen], pairs=pairs, delta=delta, scale=self.scale)
        radii += self.stats.bias
        if self.is_random or self.stats.bias:
            radii += ROUNDING * np.abs(means)
        return ConfidenceBounds(means - radii, means + radii, np.where(seen, means, np.nan))

    def more_answers(self, positions: Ints, shrink: Floats, radii: Floats, delta: float) -> Floats:  # noqa: ARG002
        """The estimates move as answers arrive, so this goes only part of the way at a time."""
        counts = self.stats.moments(positions)[0]
        pairs = _shared_among(self.stats, self.pairs, positions)
        now = bounds.mixture_radius(np.maximum(counts, 1), pairs=pairs, delta=delta, scale=self.scale)
        narrowing = np.minimum(now / np.maximum(radii - self.stats.bias, 1e-150), _SCALE_GROWTH)
        growth = np.clip(narrowing**2, LEAST_GROWTH, _SCALE_GROWTH)
        return np.asarray(np.maximum(np.ceil(counts * growth) - counts, 1.0))

    def _refute(self) -> None:
        """Each pair's own scatter, and then that of all pairs together."""
        repeated = np.flatnonzero(self.stats.counts > 1)
        counts, means, squares = self.stats.moments(repeated)
        # At scale 0 the bias bounds each answer, and so lets repeats differ.
        excused = 4 * ROUNDING * np.abs(means) + (self.stats.bias if self.scale == 0 else 0.0)
        root_squares = np.maximum(np.sqrt(squares) - excused * np.sqrt(counts), 0.0)
        root_squares = np.append(root_squares, np.linalg.norm(root_squares))
        freedom = np.append(counts - 1, (counts - 1).sum())
        limits = bounds.most_scatter(freedom, tests=self.pairs + 1)
        limits[-1] = min(limits[-1], bounds.most_pooled_scatter(freedom[-1]))
        too_wide = root_squares > self.scale * limits
        if too_wide.any():
            k = first_true(too_wide)
            where = f"{self.stats.pairs.describe(repeated[k])}: its" if k < len(repeated) else "the repeated"
            deviation = math.sqrt(np.append(squares, squares.sum())[k] / freedom[k])
            raise InputError(
                f"{where} answers scatter by about {deviation:.3g}, "
                f"which refutes the noise scale of {self.scale:g}; {SCALE_CURE}"
            )


@dataclass(frozen=True)
class AsStated(Source):
    """Bounds that the buyers vouch for."""

    stated: Floats
    is_random = False
    assumption = "every value lies within the bounds stated for it"

    def ends(self, positions: Ints, delta: float) -> ConfidenceBounds:  # noqa: ARG002
        counts, lower, upper = self.stated.take(positions, axis=1)
        return ConfidenceBounds(
            lower, upper, np.add(lower, upper, out=np.full(len(counts), np.nan), where=counts > 0) / 2
        )


@dataclass(frozen=True)
class Unbounded(Source):
    """Answers about which nothing is stated. They give estimates, and prove nothing."""

    stats: SufficientStatistics
    is_random = False
    assumption = "errors average out, and are like those that the repeats show"

    def ends(self, positions: Ints, delta: float) -> ConfidenceBounds:  # noqa: ARG002
        counts, means, _ = self.stats.moments(positions)
        infinite = np.full(len(positions), np.inf)
        return ConfidenceBounds(-infinite, infinite, np.where(counts, means, np.nan))


def repeats(stats: SufficientStatistics) -> Floats:
    """Each pair's answers after its first."""
    return np.maximum(stats.counts - 1, 0.0)


def pooled_deviation(stats: SufficientStatistics) -> float | None:
    """The standard deviation of answers about the same pair, or None without repeats."""
    freedom = repeats(stats).sum()
    return math.sqrt(stats.statistics[2].sum() / freedom) if freedom else None


def repeats_owed(stats: SufficientStatistics) -> int:
    """How many more repeats it takes to test the stated scale. Exact answers need none."""
    return max(TESTING_REPEATS - int(repeats(stats).sum()), 0) if stats.noise_scale else 0


def scale_checks(stats: SufficientStatistics, allocation: Allocation, *, held_out: bool) -> Queries:
    """The repeats still owed, shared among a few buyers. The winners' bundles come first, as they matter most."""
    owed = repeats_owed(stats)
    answered = np.flatnonzero(stats.counts)
    if owed == 0 or len(answered) == 0:
        return Queries.none()
    candidates = np.append(answered[np.isin(answered, allocation)], answered)
    _, first_of_buyer = np.unique(stats.pairs.owners[candidates], return_index=True)
    positions = candidates[np.sort(first_of_buyer)[: min(_TESTED_PAIRS, owed)]]
    counts = np.bincount(np.arange(owed) % len(positions))
    return Queries.of(positions, counts, held_out=held_out)


def check_that_repeats_vary(stats: SufficientStatistics) -> None:
    """An answer that never changes keeps its error, however often it is asked. So it refutes noise with no bias."""
    noise_is_stated = bool(stats.noise_scale) or (stats.noise_scale is None and stats.value_range is not None)
    if stats.bias or not noise_is_stated:
        return
    owners = stats.pairs.owners
    buyers = stats.pairs.buyers
    count = repeats(stats).sum()
    varied = np.bincount(owners, stats.statistics[2] > 0, len(buyers)) > 0
    problem = "repeated answers are identical, so any error in them does not average out, as the guarantee needs"
    if count >= 2 and not varied.any():
        by_chance = ". If they agree only by chance, add more repeats" if count < TESTING_REPEATS else ""
        raise InputError(
            f"the {problem}; state noise_scale=0 (--noise-scale 0) instead. Unless the answers are exact, also state "
            f"as bias (--bias) how far they may be from the values{by_chance}"
        )
    # Where a value is at an end of the range, unbiased answers cannot vary.
    is_inside = ~np.isin(stats.means, stats.value_range or ())
    is_constant = (np.bincount(owners, repeats(stats) * is_inside, len(buyers)) >= _TELLING_REPEATS) & ~varied
    if is_constant.any():
        raise InputError(
            f"buyer {buyers[first_true(is_constant)]!r}: the {problem}; state how far they may be from its values as "
            "bias (--bias), however small. Keep the noise that you stated for the others, as a noise scale of 0 is for "
            "answers that never vary"
        )
