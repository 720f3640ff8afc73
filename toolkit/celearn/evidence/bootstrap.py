"""Bootstrap 90th percentiles of the UM loss and the welfare gap. They are estimates, and no part of the guarantee.

Each bootstrap replicate adds a resampled error to every estimate. The reported outcome is scored in that market, with
any stated bias or model error at its worst. See "The estimates" in docs/guarantee.md.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.loss import um_losses
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.evidence.combined import Evidence
from celearn.evidence.intervals import Intervals
from celearn.evidence.repeats import pooled_deviation
from celearn.evidence.sufficient_statistics import SufficientStatistics, has_only_statements, moments_of
from celearn.evidence.worst_case import least_favourable_market, plain_intervals, worst_case_constraints
from celearn.market import Allocation, ExtendedPairs, Market
from celearn.market.naming import locate
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import NEVER, Deadline
from celearn.support.progress import begin
from celearn.welfare import choose_solver, rough_seconds
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.markets import winning_pairs

_QUANTILE = 0.9
_MOST_REPLICATES = 200
_FEWEST_REPLICATES = 20
_MOST_CELLS = 2e7
"""A large market gets fewer replicates, down to the fewest, so that replicates times pairs stays within this."""
_SOLVING_SECONDS = 1.0
"""The time for all the welfare solves. It is forecast and not measured, so the result is the same on every machine."""
_RELIABLE_COUNT = 10
"""With this many samples, a pair's own standard deviation is trusted, and its mean is taken to be normal."""


class BootstrapEstimates(NamedTuple):
    """The pooled standard deviation of the repeats, and the two bootstrap 90th percentiles. None means unknown."""

    standard_deviation: float | None = None
    likely_loss: float | None = None
    likely_welfare_gap: float | None = None


def bootstrap_estimates(
    evidence: Evidence, outcome: CertifiedOutcome, rng: np.random.Generator, deadline: Deadline = NEVER
) -> BootstrapEstimates:
    """The percentiles for `outcome`. They need repeats and an estimate of every value, and time to finish."""
    deviation = pooled_deviation(evidence.stats)
    if deviation is None or evidence.lacks_estimate.any():
        return BootstrapEstimates(deviation)
    begin("estimating the likely loss")
    pairs = outcome.intervals.estimates.pairs
    allocation = locate(pairs, outcome.allocation)
    winning = winning_pairs(allocation)
    resampler = _ErrorResampler(evidence.stats)

    losses = []  # For each replicate, the UM loss of each buyer.
    worst_values = []  # For each replicate, the values of its least favourable market.
    may_win = np.zeros(len(pairs), dtype=bool)  # The pairs that may be in the optimum of some replicate.
    may_win[winning] = True
    for _ in range(int(np.clip(_MOST_CELLS // len(pairs), _FEWEST_REPLICATES, _MOST_REPLICATES))):
        replicate = _replicate(evidence, outcome.intervals, resampler.errors_of_means(rng), rng)
        buyers_losses = um_losses(pairs, replicate.lower, replicate.upper, winning, outcome.costs)
        losses.append(buyers_losses)
        may_win |= _may_improve_welfare(replicate, allocation, outcome.costs, buyers_losses)
        worst_values.append(least_favourable_market(plain_intervals(replicate), allocation).values)
        if deadline.overdue:
            return BootstrapEstimates(deviation)

    gaps = _welfare_gaps(pairs, winning, may_win, worst_values, losses, deadline)
    loss = float(np.quantile(np.max(losses, axis=1), _QUANTILE))
    gap = float(np.quantile(gaps, _QUANTILE))
    return BootstrapEstimates(deviation, min(loss, outcome.certified_loss), min(gap, outcome.welfare_gap))


class _ErrorResampler:
    """Draws an error for each pair's sample mean.

    A pair with many samples gets a normal error, of its own standard deviation. Any other pair gets residuals that are
    resampled from the repeated pairs of the same buyer or, if that buyer has none, of all buyers. A residual is such a
    pair's standard deviation, with a random sign.
    """

    def __init__(self, stats: SufficientStatistics) -> None:
        self.pair_count = len(stats.pairs)
        self.sampled = np.flatnonzero(stats.counts)
        counts, _, squares = moments_of(stats, self.sampled)
        self.root_counts = np.sqrt(counts)
        self.deviations = np.sqrt(squares / np.maximum(counts - 1, 1))
        self.is_reliable = counts >= _RELIABLE_COUNT

        # The pool is sorted by buyer, so each sampled pair draws from one slice of it.
        owners = stats.pairs.owners[self.sampled]
        repeated = np.flatnonzero(counts > 1)
        repeated = repeated[np.argsort(owners[repeated], kind="stable")]
        self.pool = self.deviations[repeated]
        sizes = np.bincount(owners[repeated], minlength=len(stats.pairs.buyers))
        starts = np.cumsum(sizes) - sizes
        self.slice_starts = np.where(sizes > 0, starts, 0)[owners]
        self.slice_sizes = np.where(sizes > 0, sizes, len(self.pool))[owners]

    def errors_of_means(self, rng: np.random.Generator) -> Floats:
        """One error for each pair, which is 0 if the pair has no samples."""
        shape = (2, len(self.sampled))  # Two residuals for each pair, whose sum is scaled to the variance of one.
        magnitudes = self.pool[self.slice_starts + rng.integers(self.slice_sizes, size=shape)]
        signs = rng.choice([-1.0, 1.0], shape)
        resampled = (magnitudes * signs).sum(axis=0) / math.sqrt(2)
        normal = self.deviations * rng.standard_normal(len(self.sampled))
        errors = np.zeros(self.pair_count)
        errors[self.sampled] = np.where(self.is_reliable, normal, resampled) / self.root_counts
        return errors


def _replicate(
    evidence: Evidence, intervals: Intervals, errors_of_means: Floats, rng: np.random.Generator
) -> Intervals:
    """One bootstrap replicate: each estimate plus an error, give or take its bias, within the certified `intervals`."""
    errors = errors_of_means
    biases: Floats | float = evidence.stats.bias
    if evidence.model is not None:
        errors, biases = evidence.model.errors_of_estimates(errors_of_means)
    if evidence.stats.stated is not None:  # A value that is known only by its bounds may lie anywhere between them.
        known = evidence.intervals
        only_stated = has_only_statements(evidence.stats)
        drawn = rng.uniform(known.lower[only_stated], known.upper[only_stated])
        errors[only_stated] = drawn - known.estimates.values[only_stated]
    values = intervals.estimates.values + errors
    lower = (values - biases).clip(intervals.lower, intervals.upper)
    upper = (values + biases).clip(intervals.lower, intervals.upper)
    return replace(intervals, lower=lower, upper=upper)


def _may_improve_welfare(replicate: Intervals, allocation: Allocation, costs: Floats, buyers_losses: Floats) -> Bools:
    """Which pairs may be in a better allocation: those whose buyer loses less utility than the others can gain.

    That argument needs the RM condition. Without that condition, every pair is kept.
    """
    pairs = replicate.estimates.pairs
    if not rewrite_for(pairs).has_rm_condition:
        return np.ones(len(pairs), dtype=bool)
    # A reserve is in both a value and its cost, and cancels. So the replicate needs no rewrite here.
    own_gains = worst_case_constraints(replicate, allocation).violations_when(costs)[: len(pairs)]
    return np.asarray(own_gains + buyers_losses.sum() - pairs.spread(buyers_losses) > 0)


def _welfare_gaps(
    pairs: ExtendedPairs,
    winning: Ints,
    may_win: Bools,
    worst_values: list[Floats],
    losses: list[Floats],
    deadline: Deadline,
) -> Floats:
    """The welfare gaps of as many replicates as should fit in _SOLVING_SECONDS, among the pairs that `may_win`.

    If there is time for too few, the sum of the buyers' UM losses stands in for each gap, which it bounds (Theorem 3).
    That needs the RM condition, so without one the fewest replicates are solved in any case.
    """
    contested = pairs.take(np.flatnonzero(may_win))
    affordable_solves = 0
    if len(contested):
        affordable_solves = int(_SOLVING_SECONDS / rough_seconds(contested))
    if affordable_solves < _FEWEST_REPLICATES and rewrite_for(pairs).has_rm_condition:
        return np.asarray(np.sum(losses, axis=1))

    position_among_contested = np.cumsum(may_win) - 1
    gaps = []
    for values in worst_values[: max(affordable_solves, _FEWEST_REPLICATES)]:
        best = choose_solver(Market(contested, values[may_win]), deadline=deadline)
        gaps.append(best.gap_above(position_among_contested[winning]))
    return np.array(gaps)
