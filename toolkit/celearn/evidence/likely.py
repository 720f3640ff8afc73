"""The likely loss and welfare gap, by resampling the answers' errors. They are estimates, and no guarantee."""

import math
from typing import NamedTuple

import numpy as np

from celearn.evidence.certificate import CertifiedOutcome
from celearn.evidence.combined import Evidence
from celearn.evidence.per_pair import scatter
from celearn.market import NOTHING, Allocation, Market, Pairs, won
from celearn.market.naming import locate
from celearn.support.deadline import NEVER, Deadline
from celearn.support.progress import begin
from celearn.welfare import rough_seconds, solver_for
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints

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
    """Score `outcome` in markets that add a resampled error to each estimate."""
    spread = scatter(evidence.tally)
    if spread is None or evidence.unanswered.any():
        return Likely(spread)
    begin("estimating the likely loss")
    market = outcome.intervals.estimates
    allocation = locate(market.pairs, outcome.allocation)
    draw_errors = _Errors(evidence)
    draws = int(np.clip(_MOST_CELLS // len(market.pairs), _FEWEST_DRAWS, _DRAWS))
    samples, losses, sums_of_losses = [], [], []
    may_win = np.zeros(len(market.pairs), dtype=bool)
    for _ in range(draws):
        sample = Market(market.pairs, market.values + draw_errors(rng))
        violations = Alternatives.of(sample, allocation).violations_when(outcome.costs)
        gains, walking_away = np.split(violations, [len(market.pairs)])
        by_buyer = np.maximum(market.pairs.best_by_buyer(gains, least=0.0), walking_away)
        # A better allocation must gain more from the other buyers than it loses on this pair.
        may_win |= gains + by_buyer.sum() - market.pairs.spread(by_buyer) > 0
        samples.append(sample.values)
        losses.append(by_buyer.max())
        sums_of_losses.append(by_buyer.sum())
        if deadline.overdue:
            return Likely(spread)
    may_win[allocation[allocation != NOTHING]] = True
    gaps = _gaps(market.pairs, samples, np.flatnonzero(may_win), allocation, deadline) or sums_of_losses
    return Likely(spread, float(np.quantile(losses, _QUANTILE)), float(np.quantile(gaps, _QUANTILE)))


def _gaps(pairs: Pairs, samples: list[Floats], kept: Ints, allocation: Allocation, deadline: Deadline) -> list[float]:
    """The welfare lost in as many samples as can be afforded, or none if those are too few."""
    if len(kept) == 0:
        return []
    contested = pairs.take(kept)
    count = min(int(_SOLVING_SECONDS / rough_seconds(contested)), len(samples))
    gaps = []
    for values in samples[:count] if count >= _FEWEST_DRAWS else []:
        solver = solver_for(Market(contested, values[kept]), deadline=deadline)
        gaps.append(max(solver.welfare + solver.gap - float(won(values, allocation).sum()), 0.0))
    return gaps


class _Errors:
    """Draws an error for each estimate, from the repeats of the same buyer or, if it has none, of all buyers."""

    def __init__(self, evidence: Evidence) -> None:
        tally = evidence.tally
        self.evidence = evidence
        self.answered = np.flatnonzero(tally.counts)
        counts, _, squares = tally.moments(self.answered)
        owners = tally.pairs.owners[self.answered]
        deviations = np.sqrt(squares / np.maximum(counts - 1, 1))
        repeated = np.flatnonzero(counts > 1)
        repeated = repeated[np.argsort(owners[repeated], kind="stable")]
        self.pool = deviations[repeated]
        """Of two answers, the error of each is its pair's deviation, with either sign."""
        sizes = np.bincount(owners[repeated], minlength=len(tally.pairs.buyers))
        self.starts = np.where(sizes > 0, np.cumsum(sizes) - sizes, 0)[owners]
        self.sizes = np.where(sizes > 0, sizes, len(self.pool))[owners]
        self.own_deviations = np.where(counts >= _RELIABLE_COUNT, deviations, np.nan)
        self.root_counts = np.sqrt(counts)

    def __call__(self, rng: np.random.Generator) -> Floats:
        shape = (2, len(self.answered))
        residuals = self.pool[self.starts + rng.integers(self.sizes, size=shape)] * rng.choice([-1.0, 1.0], shape)
        resampled = residuals.sum(axis=0) / math.sqrt(2)
        normal = self.own_deviations * rng.standard_normal(len(self.answered))
        errors = np.zeros(len(self.evidence.tally.pairs))
        errors[self.answered] = np.where(np.isnan(normal), resampled, normal) / self.root_counts
        if self.evidence.model is not None:
            errors = self.evidence.model.errors_of_estimates(errors)
        stated, intervals = self.evidence.tally.stated, self.evidence.intervals
        if stated is not None:  # A value that is known only by its bounds may lie anywhere between them.
            only_stated = (stated[0] > 0) & (self.evidence.tally.counts == 0)
            values = rng.uniform(intervals.lower[only_stated], intervals.upper[only_stated])
            errors[only_stated] = values - intervals.estimates.values[only_stated]
        return errors
