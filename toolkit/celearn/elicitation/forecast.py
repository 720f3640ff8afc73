"""A forecast of the samples that a target still needs, from a simulated run in which each sample is the estimate."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from celearn.elicitation.goal import Goal, Stop
from celearn.elicitation.loop import next_queries
from celearn.elicitation.narrowing import Plan
from celearn.evidence.combined import Evidence
from celearn.evidence.queries import Queries
from celearn.evidence.sufficient_statistics import SufficientStatistics
from celearn.support.progress import begin
from noisy_markets.arrays import Floats
from noisy_markets.errors import InputError

_MOST_ROUNDS = 200
_MOST_SAMPLES = 10**15
"""The simulated run ends at either of these limits."""


class Forecast(NamedTuple):
    """The number of samples still needed, if the estimates are right."""

    samples: int
    is_minimum: bool
    """Whether the simulated run ended short of the target, so that more samples may be needed."""


def forecast(evidence: Evidence, goal: Goal, plan: Plan, queries: Queries) -> Forecast:
    """Run the learner's loop on a copy of the evidence, and count its samples. `queries` are the first of them."""
    lacks_estimates = evidence.lacks_estimate[queries.positions].any()
    asks_for_bounds = not np.isnan(queries.widths).all()
    if lacks_estimates or asks_for_bounds:  # Such replies cannot be simulated.
        return Forecast(queries.total, is_minimum=queries.total > 0)

    begin("forecasting the samples still needed")
    estimates = evidence.intervals.estimates.values
    simulated = _copy_of(evidence)
    samples = 0
    for _ in range(_MOST_ROUNDS):
        samples += queries.total
        if queries.total == 0 or goal.deadline.left == 0 or samples > _MOST_SAMPLES:
            break
        _add_simulated_samples(simulated.stats, queries, estimates)
        try:
            simulated.update(np.unique(queries.positions))
        except InputError:  # Simulated samples that contradict an assumption are no reason to refuse the real ones.
            break
        plan, queries = next_queries(simulated, goal)
    return Forecast(samples, is_minimum=queries.total > 0 or plan.stop is not Stop.MET)


def _copy_of(evidence: Evidence) -> Evidence:
    """A deep copy, which shares only the parts that sampling never changes in place."""
    shared = (evidence.stats.pairs, evidence.intervals, evidence.features)
    return deepcopy(evidence, memo={id(part): part for part in shared})


def _add_simulated_samples(stats: SufficientStatistics, queries: Queries, estimates: Floats) -> None:
    """Add samples whose mean is the pair's estimate, and whose variance is that of the pair's samples so far.

    If a noise scale is stated, the variance is 0 instead, so that the simulated samples cannot refute the scale.
    """
    for held_out in (False, True):
        part = queries.take(queries.held_out == held_out)
        positions, pair_of_row = np.unique(part.positions, return_inverse=True)
        added_counts = np.bincount(pair_of_row, part.counts).astype(np.intp)
        added_squares = np.zeros(len(positions))
        if stats.noise_scale is None:
            counts, _, squares = stats.moments(positions)
            variances = squares / np.maximum(counts, 1)
            added_squares = variances * added_counts
        is_kept_apart = held_out and stats.held_out is not None  # A file without checks has no sums for them.
        stats.merge(positions, added_counts, estimates[positions], added_squares, held_out=is_kept_apart)
