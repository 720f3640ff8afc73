"""The likely loss and welfare gap, by resampling the answers' errors. They are estimates, and no guarantee."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.loss import um_losses
from celearn.evidence.certificate import CertifiedOutcome, at_worst, least_favourable, rewritten
from celearn.evidence.combined import Evidence
from celearn.evidence.per_pair import pooled_deviation
from celearn.market import NOTHING, Market
from celearn.market.naming import locate
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import NEVER, Deadline
from celearn.support.progress import begin
from celearn.welfare import choose_solver, rough_seconds
from noisy_markets.arrays import Floats

_DRAWS = 200
_FEWEST_DRAWS = 20
_QUANTILE = 0.9
_MOST_CELLS = 2e7
"""Draws times pairs."""
_SOLVING_SECONDS = 1.0
"""For all the welfare solves, by a fixed estimate, so that the result is the same on every machine."""
_RELIABLE_COUNT = 10


class Likely(NamedTuple):
    """The scatter of repeats, and the 90th percentiles of the loss and the welfare gap. None is unknown."""

    scatter: float | None = None
    likely_loss: float | None = None
    likely_welfare_gap: float | None = None


def likely(
    evidence: Evidence, outcome: CertifiedOutcome, rng: np.random.Generator, deadline: Deadline = NEVER
) -> Likely:
    """Score `outcome` in markets that add a resampled error to each estimate, and then the worst bias."""
    spread = pooled_deviation(evidence.stats)
    if spread is None or evidence.unanswered.any():
        return Likely(spread)
    begin("estimating the likely loss")
    intervals, pairs = outcome.intervals, outcome.intervals.estimates.pairs
    allocation = locate(pairs, outcome.allocation)
    draws = _draws(evidence, rng)
    worst_values, losses = [], []
    loss_bounds_gap = rewrite_for(pairs).has_rm_condition  # Theorem 3.
    may_win = np.full(len(pairs), not loss_bounds_gap)
    for _ in range(int(np.clip(_MOST_CELLS // len(pairs), _FEWEST_DRAWS, _DRAWS))):
        errors, biases = next(draws)
        values = intervals.estimates.values + errors
        lower, upper = ((values + sign * biases).clip(intervals.lower, intervals.upper) for sign in (-1, 1))
        sample = replace(intervals, lower=lower, upper=upper)
        losses.append(um_losses(pairs, lower, upper, allocation[allocation != NOTHING], outcome.costs))
        # A better allocation must gain more from the other buyers than it loses on this pair.
        gains = at_worst(sample, allocation).violations_when(outcome.costs)[: len(pairs)]
        may_win |= gains + losses[-1].sum() - pairs.spread(losses[-1]) > 0
        worst_values.append(least_favourable(rewritten(sample)[1], allocation).values)
        if deadline.overdue:
            return Likely(spread)
    may_win[allocation[allocation != NOTHING]] = True
    contested = pairs.take(np.flatnonzero(may_win))
    count = int(_SOLVING_SECONDS / rough_seconds(contested)) if len(contested) else 0
    gaps = np.sum(losses, axis=1)
    if count >= _FEWEST_DRAWS or not loss_bounds_gap:
        winning = (np.cumsum(may_win) - 1)[allocation[allocation != NOTHING]]
        markets = (Market(contested, values[may_win]) for values in worst_values[: max(count, _FEWEST_DRAWS)])
        gaps = np.array([choose_solver(market, deadline=deadline).gap_above(winning) for market in markets])
    loss = float(np.quantile(np.max(losses, axis=1), _QUANTILE))
    gap = float(np.quantile(gaps, _QUANTILE))
    return Likely(spread, min(loss, outcome.certified_loss), min(gap, outcome.welfare_gap))


def _draws(evidence: Evidence, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats | float]]:
    """Draws an error for each estimate, from the repeats of the same buyer or, if it has none, of all buyers.

    Each draw gives the errors, and the bias that comes on top of them.
    """
    stats, intervals = evidence.stats, evidence.intervals
    answered = np.flatnonzero(stats.counts)
    counts, _, squares = stats.moments(answered)
    owners = stats.pairs.owners[answered]
    deviations = np.sqrt(squares / np.maximum(counts - 1, 1))
    repeated = np.flatnonzero(counts > 1)
    repeated = repeated[np.argsort(owners[repeated], kind="stable")]
    pool = deviations[repeated]  # Of two answers, the error of each is its pair's deviation, with either sign.
    by_buyer = np.bincount(owners[repeated], minlength=len(stats.pairs.buyers))
    starts = np.where(by_buyer > 0, np.cumsum(by_buyer) - by_buyer, 0)[owners]
    sizes = np.where(by_buyer > 0, by_buyer, len(pool))[owners]
    own_deviations = np.where(counts >= _RELIABLE_COUNT, deviations, np.nan)
    root_counts = np.sqrt(counts)
    shape = (2, len(answered))
    while True:
        residuals = pool[starts + rng.integers(sizes, size=shape)] * rng.choice([-1.0, 1.0], shape)
        resampled = residuals.sum(axis=0) / math.sqrt(2)
        normal = own_deviations * rng.standard_normal(len(answered))
        errors = np.zeros(len(stats.pairs))
        errors[answered] = np.where(np.isnan(normal), resampled, normal) / root_counts
        biases: Floats | float = stats.bias
        if evidence.model is not None:
            errors, biases = evidence.model.errors_of_estimates(errors)
        if stats.stated is not None:  # A value that is known only by its bounds may lie anywhere between them.
            only_stated = (stats.stated[0] > 0) & (stats.counts == 0)
            values = rng.uniform(intervals.lower[only_stated], intervals.upper[only_stated])
            errors[only_stated] = values - intervals.estimates.values[only_stated]
        yield errors, biases
