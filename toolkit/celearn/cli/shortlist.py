"""`certify --max-questions N`: choose the N value queries that help most. Any choice keeps the guarantee."""

import math
from dataclasses import replace

import numpy as np

from celearn.elicitation.goal import Goal
from celearn.elicitation.loop import next_queries
from celearn.elicitation.shortlist import greedy_queries, round_robin
from celearn.evidence.certified_outcome import CertifiedOutcome, least_target_met
from celearn.evidence.combined import Evidence
from celearn.evidence.queries import Queries
from celearn.evidence.repeats import pooled_deviation
from celearn.evidence.sufficient_statistics import RESOLUTION, SufficientStatistics
from celearn.evidence.worst_case import plain_intervals, worst_case_constraints
from celearn.market.naming import locate
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import Deadline
from noisy_markets.arrays import Floats

_STANDARD_ERRORS = 3.0
"""If nothing is stated about the noise, queries are chosen as if each value were this near to its sample mean."""


def shortlist(
    evidence: Evidence, outcome: CertifiedOutcome, planned: Queries | None, limit: int, deadline: Deadline
) -> Queries:
    """At most `limit` queries. `planned` are those that the user's target needs, if there is a target."""
    if planned is not None and planned.total <= limit:
        return planned

    stats = evidence.stats
    owners = stats.pairs.owners
    has_only_stated_bounds = stats.stated is not None and not stats.counts.any()
    if evidence.model is not None or has_only_stated_bounds:
        # Queries for --features must keep their order, and those for bounds need a width. Only a plan gives those.
        if planned is None:
            planned = _queries_to_halve_the_loss(evidence, outcome, deadline)
        return round_robin(planned, owners, limit)

    if evidence.lacks_estimate.any():  # Pairs without a sample come first.
        return round_robin(Queries.of(np.flatnonzero(evidence.lacks_estimate)), owners, limit)
    return _queries_for_the_worst_violations(evidence, outcome, limit)


def _queries_to_halve_the_loss(evidence: Evidence, outcome: CertifiedOutcome, deadline: Deadline) -> Queries:
    """The plan for half of the target that the outcome already meets."""
    already_met = least_target_met(outcome)
    target_loss = already_met / 2 if 0 < already_met < math.inf else 1.0
    bundle_prices = not outcome.prices
    _, queries = next_queries(evidence, Goal(target_loss, bundle_prices, deadline), restate=True)
    return queries


def _queries_for_the_worst_violations(evidence: Evidence, outcome: CertifiedOutcome, limit: int) -> Queries:
    """Sample the pairs of the UM constraints that the confidence bounds allow to be violated most."""
    stats = evidence.stats
    intervals = plain_intervals(outcome.intervals)
    estimates = intervals.estimates.values
    if not evidence.has_noise_stated:
        radii = _guessed_radii(stats)
        intervals = replace(intervals, lower=estimates - radii, upper=estimates + radii)

    # More samples shrink neither the bias nor the allowance for rounding.
    radii = (intervals.upper - intervals.lower) / 2
    shrinkable_radii = np.maximum(radii - stats.bias - RESOLUTION * np.abs(estimates), 0.0)
    constraints = worst_case_constraints(intervals, locate(stats.pairs, outcome.allocation))
    costs_above_reserves = outcome.costs - rewrite_for(outcome.intervals.estimates.pairs).bundle_reserves
    return greedy_queries(constraints, costs_above_reserves, shrinkable_radii, stats.counts, limit)


def _guessed_radii(stats: SufficientStatistics) -> Floats:
    """3 s / √t for a pair with t samples, where s is the pooled standard deviation; 0 for a pair with none."""
    deviation = pooled_deviation(stats) or 0.0
    radii = _STANDARD_ERRORS * deviation / np.sqrt(stats.counts.clip(min=1))
    return np.where(stats.counts > 0, radii, 0.0)
