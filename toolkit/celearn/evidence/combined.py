"""All the sources that the user's assumptions allow, joined into one set of intervals and one batch of queries.

A source turns one stated assumption into confidence bounds, as source.py describes.

The random sources, whose bounds can fail by chance, share δ equally. By a union bound all their intervals then hold
together, and so does the intersection of those intervals.
"""

import math
from enum import Enum, auto

import numpy as np

from celearn.evidence.features import Features, check_that_all_bundles_are_listed
from celearn.evidence.intervals import Intervals
from celearn.evidence.model import LinearModel
from celearn.evidence.per_pair import BettingSource, NormalMixtureSource, SampleMeanSource, StatedBoundsSource
from celearn.evidence.queries import Queries
from celearn.evidence.repeats import queries_to_test_scale
from celearn.evidence.source import ROUNDING, ConfidenceBounds, Source
from celearn.evidence.sufficient_statistics import (
    Statements,
    SufficientStatistics,
    demand_responses,
    has_only_statements,
)
from celearn.market import Allocation, Market
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.rewrite import ONLY_LISTED
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.elicitation import check_delta
from noisy_markets.errors import InputError, require

UNBIASED = "errors average out: each sample has the true value as its mean, whatever was sampled before"
_MOST_SAMPLES = 2.0**53
"""The largest count that a float holds exactly."""


class ChosenBy(Enum):
    """Who chose the queries so far. A model's fit may use only queries that did not depend on earlier samples."""

    USER = auto()
    """Those that are not held out are assumed to be such. This also serves when there are no samples yet."""
    LEARNER_WITHOUT_MODEL = auto()
    """A buyer's samples are held out of the fit, unless they happen to follow the model's planned order."""
    LEARNER_WITH_MODEL = auto()
    """Likewise, but a fit that must start afresh then needs a new share of δ."""


class Evidence:
    """The intervals that the samples in `stats` prove, kept up to date as more samples arrive.

    Args:
        stats: The samples, and what the user states about their noise. After adding samples to it, call `update`.
        delta: The chance that any interval ever fails.
        features: The features of a linear model of the values, if the user states one.
        model_error: How far a value may be from that model.
        earlier: Earlier intervals, and the positions of the pairs that were sampled since, to save time. Only
            `intervals` may then be read, as `lacks_estimate` and the model's fits cover just the updated pairs.
        deadline: A model that cannot be set up by then is left out.
        chosen_by: Who chose the queries behind `stats`, which decides what a model may be fitted to.
        allow_unstated_noise: Whether to accept samples that have no range and no noise scale. Those bound nothing.
        only_listed: Whether the user states that only the listed bundles can be won.
    """

    def __init__(
        self,
        stats: SufficientStatistics,
        delta: float,
        features: Features | None = None,
        model_error: float = 0.0,
        *,
        earlier: tuple[Intervals, Ints] | None = None,
        deadline: Deadline = NEVER,
        chosen_by: ChosenBy = ChosenBy.USER,
        allow_unstated_noise: bool = False,
        only_listed: bool = False,
    ) -> None:
        check_delta(delta)
        _check_that_samples_are_in_range(stats)
        require(0 <= model_error < math.inf, f"the model error must be a number from 0 up, not {model_error}")
        require(features is not None or model_error == 0, "a model error needs features; state them, or drop it")
        self.stats = stats
        self.features = features
        self.has_noise_stated = stats.value_range is not None or stats.noise_scale is not None

        self.sources = sources_for(stats)
        rests_on_statements = stats.stated is not None and features is None and not stats.counts.any()
        if not self.has_noise_stated and not rests_on_statements:
            require(
                allow_unstated_noise and features is None,
                "samples prove nothing without a value range or a noise scale; state one of them",
            )
            self.sources.append(SampleMeanSource(stats))
        self._market_assumptions = _market_assumptions(stats, features, only_listed=only_listed)
        self.model: LinearModel | None = None
        if features is not None:
            self.model = _model_in_time(stats, features, model_error, deadline, chosen_by)
        if self.model is not None:
            self.sources.append(self.model)

        random_sources = [source for source in self.sources if source.is_random]
        self.delta = delta if random_sources else 0.0
        self._delta_per_source = delta / max(len(random_sources), 1)

        self.lacks_estimate = np.zeros(len(stats.pairs), dtype=bool)
        """Which of the pairs updated here have no estimate from any source, and so a placeholder in `intervals`."""
        if earlier is None:  # The empty bundles keep these zeros, and all other pairs are updated.
            zeros = np.zeros(len(stats.pairs))
            self.intervals = Intervals(Market(stats.pairs, zeros), zeros, zeros, delta)
            stale = np.flatnonzero(stats.pairs.sizes)
        else:
            self.intervals, stale = earlier
        self.update(stale)

    # The intervals.

    def update(self, sampled: Ints) -> None:
        """Replace `intervals`, after new samples of the pairs at the positions `sampled`."""
        stale = sampled
        if self.model is not None:
            affected = self.model.affected(sampled)  # All the pairs of the sampled buyers.
            if len(affected) > len(sampled):
                stale = affected
        new = _intersection([source.confidence_bounds(stale, self._delta_per_source) for source in self.sources])
        self._check_that_bounds_meet(stale, new)

        lower = self.intervals.lower.copy()
        upper = self.intervals.upper.copy()
        lower[stale] = np.minimum(new.lower, new.upper)  # The bounds may cross by rounding.
        upper[stale] = new.upper

        lacks_estimate = np.isnan(new.estimates)
        self.lacks_estimate[stale] = lacks_estimate
        placeholders = np.where(np.isfinite(new.lower), new.lower, 0.0)
        estimates = self.intervals.estimates.values.copy()
        estimates[stale] = np.where(lacks_estimate, placeholders, new.estimates).clip(lower[stale], new.upper)

        self.intervals = Intervals(
            estimates=Market(self.stats.pairs, estimates),
            lower=lower,
            upper=upper,
            delta=self.delta,
            assumptions=self._assumptions(),
            bias=self._bias(),
            _demands=demand_responses(self.stats),
        )

    def _assumptions(self) -> tuple[str, ...]:
        clauses = [source.assumption for source in self.sources]
        if self.delta > 0:
            clauses.insert(0, bias_assumption(self.stats.bias))
        return (*clauses, *self._market_assumptions)

    def _bias(self) -> float | Floats:
        """A bias is in the samples. A pair that has only stated bounds has none, since its buyer can narrow those."""
        if self.stats.stated is None:
            return self.stats.bias
        return np.where(has_only_statements(self.stats), 0.0, self.stats.bias)

    def _check_that_bounds_meet(self, positions: Ints, bounds: ConfidenceBounds) -> None:
        is_empty = bounds.lower - bounds.upper > ROUNDING * np.abs(bounds.upper)
        if is_empty.any():
            k = first_true(is_empty)
            clauses = "; ".join(source.assumption for source in self.sources)
            raise InputError(
                f"{self.stats.pairs.describe(positions[k])}: its value would be at least {bounds.lower[k]:.6g} and at "
                f"most {bounds.upper[k]:.6g}, so the samples refute one of the assumptions ({clauses}); correct it"
            )

    # The next queries.

    def next_queries(self, shrink: Floats, deadline: Deadline = NEVER, *, restate: bool = False) -> Queries:
        """The next queries towards dividing the noise in each pair's radius by its factor in `shrink`.

        With `restate`, a pair that has only stated bounds is asked for narrower bounds, and not for samples.
        """
        positions = np.flatnonzero(shrink > 1)
        shrink = shrink[positions]
        radii = self._shrunk_radii(positions, shrink)
        for_model = Queries.none()
        is_direct = np.ones(len(positions), dtype=bool)
        if self.model is not None:
            for_model, is_served = self.model.planned_queries(positions, radii, self._delta_per_source, deadline)
            is_direct = ~is_served
        direct = self._direct_queries(positions[is_direct], shrink[is_direct], radii[is_direct], restate=restate)
        return Queries.joined([for_model, direct])

    def spot_checks(self, allocation: Allocation, *, test_scale: bool = False) -> Queries:
        """The queries owed before `allocation` is reported: first to test the model, and then the noise scale."""
        queries = Queries.none() if self.model is None else self.model.spot_checks(allocation)
        if test_scale and queries.total == 0:
            return queries_to_test_scale(self.stats, allocation, held_out=self.features is not None)
        return queries

    def _shrunk_radii(self, positions: Ints, shrink: Floats) -> Floats:
        """A radius is bias plus noise, and only the noise shrinks. An infinite radius stays infinite."""
        radii = (self.intervals.upper - self.intervals.lower)[positions] / 2
        bias = np.broadcast_to(self.intervals.bias, len(self.stats.pairs))[positions]
        noise = (radii - bias).clip(min=0)
        shrunk_noise = np.divide(noise, shrink, out=np.full(len(noise), np.inf), where=noise < np.inf)
        return np.asarray(bias + shrunk_noise)

    def _direct_queries(self, positions: Ints, shrink: Floats, radii: Floats, *, restate: bool) -> Queries:
        """For each pair, the fewest samples that a source asks for next, or else one statement of narrower bounds."""
        by_source = [source.samples_needed(positions, shrink, radii, self._delta_per_source) for source in self.sources]
        counts = np.min(by_source, axis=0)
        needs_statement = counts == np.inf
        if restate:
            needs_statement |= has_only_statements(self.stats)[positions]
        return Queries(
            positions=positions,
            counts=np.where(needs_statement, 1, np.minimum(counts, _MOST_SAMPLES)).astype(np.intp),
            held_out=np.full(len(positions), self.features is not None),  # These queries depend on the samples.
            widths=np.where(needs_statement, 2 * radii, np.nan),
        )


def sources_for(stats: SufficientStatistics) -> list[Source]:
    """The sources that bound each pair by itself. A source is included if the user states what it needs."""
    pair_count = int(np.count_nonzero(stats.pairs.sizes))
    sources: list[Source] = []
    if stats.value_range is not None:
        sources.append(BettingSource(stats, pair_count))
    if stats.noise_scale is not None:
        sources.append(NormalMixtureSource(stats, pair_count, stats.noise_scale))
    if stats.stated is not None:
        sources.append(StatedBoundsSource(Statements(*stats.stated)))
    return sources


def bias_assumption(bias: float) -> str:
    """What every random source assumes about the mean of a sample, as a clause for the user."""
    if bias == 0:
        return UNBIASED
    return f"each sample has a mean within {bias:g} of the true value, whatever was sampled before"


def _model_in_time(
    stats: SufficientStatistics, features: Features, model_error: float, deadline: Deadline, chosen_by: ChosenBy
) -> LinearModel | None:
    """The linear model, or None if it cannot be set up before the deadline."""
    try:
        model = LinearModel(stats, features, model_error, deadline)
        if chosen_by is not ChosenBy.USER:
            model.hold_out_unplanned(deadline, was_fitted=chosen_by is ChosenBy.LEARNER_WITH_MODEL)
    except OutOfTimeError:
        return None
    return model


def _market_assumptions(stats: SufficientStatistics, features: Features | None, *, only_listed: bool) -> list[str]:
    """What is assumed about the bundles that are not listed, and about the seller. A model must not contradict it."""
    if stats.choices is not None:
        closeness = f"within {stats.demand_error:g} of the best" if stats.demand_error else "the best"
        return [f"each demanded bundle is {closeness} of all bundles for its buyer, at the prices asked"]
    clauses = rewrite_for(stats.pairs).assumptions
    if ONLY_LISTED in clauses:
        if only_listed:
            clauses[clauses.index(ONLY_LISTED)] = "only the listed bundles can be won"
        elif features is not None:
            check_that_all_bundles_are_listed(stats.pairs)
    return clauses


def _check_that_samples_are_in_range(stats: SufficientStatistics) -> None:
    """A sample outside the range refutes the range. It was counted clipped, which would bias the mean."""
    if stats.out_of_range:
        position, sample, _ = stats.out_of_range[0]
        raise InputError(
            f"{stats.pairs.describe(position)}: the saved sample {sample:.15g} is outside value_range="
            f"{stats.value_range}; resume with the range that the oracle truly has, or with a noise scale and no range"
        )


def _intersection(by_source: list[ConfidenceBounds]) -> ConfidenceBounds:
    """The tightest bounds of each pair, with the estimate of the narrowest source that has an estimate."""
    if len(by_source) == 1:
        return by_source[0]
    lower = np.array([bounds.lower for bounds in by_source])
    upper = np.array([bounds.upper for bounds in by_source])
    estimates = np.array([bounds.estimates for bounds in by_source])
    # An unbounded source that has an estimate must still come before a source that has none.
    widths = np.minimum(upper - lower, np.finfo(float).max)
    narrowest = np.where(np.isnan(estimates), np.inf, widths).argmin(axis=0)
    return ConfidenceBounds(lower.max(axis=0), upper.min(axis=0), estimates[narrowest, np.arange(len(narrowest))])
