"""All the sources that the user's assumptions allow, joined into one set of intervals and one list of questions."""

import math
from contextlib import suppress

import numpy as np

from celearn.evidence.model import Features, LinearModel, check_listing
from celearn.evidence.per_pair import AsStated, Unbounded, WithinRange, WithinScale, scale_checks
from celearn.evidence.source import ROUNDING, ConfidenceBounds, Intervals, Queries, Source
from celearn.evidence.sufficient_statistics import SufficientStatistics
from celearn.market import Allocation, Market
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.rewrite import ONLY_LISTED
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.elicitation import check_delta
from noisy_markets.errors import InputError, require

UNBIASED = "errors average out: each answer has the true value as its mean, whatever was answered before"
_MOST_ANSWERS = 2.0**53


def sources_for(stats: SufficientStatistics) -> list[Source]:
    """The sources that bound each pair by itself. Each joins when the user states what it needs."""
    pair_count = int(np.count_nonzero(stats.pairs.sizes))
    sources: list[Source] = []
    if stats.value_range is not None:
        sources.append(WithinRange(stats, pair_count))
    if stats.noise_scale is not None:
        sources.append(WithinScale(stats, pair_count, stats.noise_scale))
    if stats.stated is not None:
        sources.append(AsStated(stats.stated))
    return sources


def averaging_out(bias: float) -> str:
    """What every random source assumes."""
    if bias == 0:
        return UNBIASED
    return f"each answer has a mean within {bias:g} of the true value, whatever was answered before"


class Evidence:
    """The random sources share δ equally, so all their intervals hold together, and so does their intersection.

    A model that cannot be set up before the `deadline` is left out. If a learner chose the answers so far,
    `was_fitted` says whether it had a model too. With `only_estimates`, answers need no range or scale, and then
    bound nothing. With `only_listed`, the user states that no other bundle can be won.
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
        was_fitted: bool | None = None,
        only_estimates: bool = False,
        only_listed: bool = False,
    ) -> None:
        check_delta(delta)
        _check_range(stats)
        require(0 <= model_error < math.inf, f"the model error must be a number from 0 up, not {model_error}")
        require(features is not None or model_error == 0, "a model error needs features; state them, or drop it")
        self.stats = stats
        self.features = features
        self.sources = sources_for(stats)
        only_statements = stats.stated is not None and features is None and not stats.counts.any()
        self.has_noise_stated = stats.value_range is not None or stats.noise_scale is not None
        if not self.has_noise_stated and not only_statements:
            problem = "answers prove nothing without a value range or a noise scale; state one of them"
            require(only_estimates and features is None, problem)
            self.sources.append(Unbounded(stats))
        self.model: LinearModel | None = None
        self._listing = rewrite_for(stats.pairs).assumptions
        if self._listing[0] == ONLY_LISTED and only_listed:
            self._listing[0] = "only the listed bundles can be won"
        elif self._listing[0] == ONLY_LISTED and features is not None and stats.choices is None:
            check_listing(stats.pairs)
        if stats.choices is not None:
            closeness = f"within {stats.demand_error:g} of the best" if stats.demand_error else "the best"
            self._listing = [f"each demanded bundle is {closeness} of all bundles for its buyer, at the prices asked"]
        if features is not None:
            with suppress(OutOfTimeError):
                model = LinearModel(stats, features, model_error, deadline)
                if was_fitted is not None:
                    model.hold_out_unplanned(deadline, was_fitted=was_fitted)
                self.model = model
                self.sources.append(model)
        random_sources = sum(source.is_random for source in self.sources)
        self.delta = delta if random_sources else 0.0
        self._share = delta / max(random_sources, 1)
        self.unanswered = np.zeros(len(stats.pairs), dtype=bool)
        """The pairs about which nothing is known but the range."""
        if earlier is None:
            zeros = np.zeros(len(stats.pairs))
            earlier = Intervals(Market(stats.pairs, zeros), zeros, zeros, delta), np.flatnonzero(stats.pairs.sizes)
        self.intervals, asked = earlier
        self.update(asked)

    def update(self, asked: Ints) -> None:
        """Bring `intervals` up to date, after new answers about the pairs at `asked`."""
        changed = asked if self.model is None else max(asked, self.model.affected(asked), key=len)
        ends = _intersection([source.ends(changed, self._share) for source in self.sources])
        self._check_that_they_meet(changed, ends)
        lower, upper = self.intervals.lower.copy(), self.intervals.upper.copy()
        lower[changed] = np.minimum(ends.lower, ends.upper)
        upper[changed] = ends.upper
        unanswered = np.isnan(ends.estimates)
        self.unanswered[changed] = unanswered
        placeholders = np.where(np.isfinite(ends.lower), ends.lower, 0.0)
        values = self.intervals.estimates.values.copy()
        values[changed] = np.where(unanswered, placeholders, ends.estimates).clip(lower[changed], ends.upper)
        assumptions = [*(source.assumption for source in self.sources), *self._listing]
        if self.delta:
            assumptions.insert(0, averaging_out(self.stats.bias))
        estimates, demands = Market(self.stats.pairs, values), self.stats._demands
        bias: float | Floats = self.stats.bias
        if self.stats.stated is not None:  # A bias is in answers, and not in the bounds that a buyer may restate.
            bias = np.where((self.stats.stated[0] > 0) & (self.stats.counts == 0), 0.0, bias)
        self.intervals = Intervals(estimates, lower, upper, self.delta, tuple(assumptions), bias=bias, _demands=demands)

    def _check_that_they_meet(self, positions: Ints, ends: ConfidenceBounds) -> None:
        disjoint = ends.lower - ends.upper > ROUNDING * np.abs(ends.upper)
        if disjoint.any():
            k = first_true(disjoint)
            clauses = "; ".join(source.assumption for source in self.sources)
            raise InputError(
                f"{self.stats.pairs.describe(positions[k])}: its value would be at least {ends.lower[k]:.6g} and at "
                f"most {ends.upper[k]:.6g}, so the answers refute one of the assumptions ({clauses}); correct it"
            )

    def questions(self, shrink: Floats, deadline: Deadline = NEVER, *, restate: bool = False) -> Queries:
        """What to ask, so that each pair's noise shrinks by its factor. With `restate`, a statement may be asked."""
        positions = np.flatnonzero(shrink > 1)
        shrink = shrink[positions]
        bias = np.broadcast_to(self.intervals.bias, len(self.unanswered))[positions]
        noise = ((self.intervals.upper - self.intervals.lower)[positions] / 2 - bias).clip(min=0)
        radii = bias + np.divide(noise, shrink, out=np.full(len(noise), np.inf), where=noise < np.inf)
        for_model, served = Queries.none(), np.zeros(len(positions), dtype=bool)
        if self.model is not None:
            for_model, served = self.model.other_questions(positions, radii, self._share, deadline)
        direct = self._direct_questions(positions[~served], shrink[~served], radii[~served], restate=restate)
        return Queries.joined([for_model, direct])

    def _direct_questions(self, positions: Ints, shrink: Floats, radii: Floats, *, restate: bool) -> Queries:
        """For each pair, as many answers as its cheapest source wants, or else a narrower statement."""
        counts = np.min([source.more_answers(positions, shrink, radii, self._share) for source in self.sources], axis=0)
        needs_statement = counts == np.inf
        if restate and self.stats.stated is not None:
            needs_statement |= (self.stats.stated[0, positions] > 0) & (self.stats.counts[positions] == 0)
        counts = np.where(needs_statement, 1, np.minimum(counts, _MOST_ANSWERS)).astype(np.intp)
        questions = Queries.of(positions, counts, held_out=self.features is not None)
        return questions._replace(widths=np.where(needs_statement, 2 * radii, np.nan))

    def spot_checks(self, allocation: Allocation, *, test_scale: bool = False) -> Queries:
        """What must still be asked before `allocation` is reported: to test the model, and then perhaps the scale."""
        questions = Queries.none() if self.model is None else self.model.spot_checks(allocation)
        if test_scale and questions.total == 0:
            return scale_checks(self.stats, allocation, held_out=self.features is not None)
        return questions


def _check_range(stats: SufficientStatistics) -> None:
    """A saved answer outside the range refutes it. Cut off at its end, it would certify other values than the true."""
    if stats.out_of_range:
        position, answer, _ = stats.out_of_range[0]
        raise InputError(
            f"{stats.pairs.describe(position)}: the saved answer {answer:.15g} is outside value_range="
            f"{stats.value_range}; resume with the range that the oracle truly has, or with a noise scale and no range"
        )


def _intersection(found: list[ConfidenceBounds]) -> ConfidenceBounds:
    """The estimate is that of the narrowest source which has one."""
    if len(found) == 1:
        return found[0]
    lower, upper, estimates = map(np.array, zip(*found, strict=True))
    widths = np.minimum(upper - lower, np.finfo(float).max)
    narrowest = np.where(np.isnan(estimates), np.inf, widths).argmin(axis=0)
    return ConfidenceBounds(
        lower.max(axis=0), upper.min(axis=0), np.take_along_axis(estimates, narrowest[None], axis=0)[0]
    )
