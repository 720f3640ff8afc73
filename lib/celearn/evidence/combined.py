"""All the sources that the user's assumptions allow, joined into one set of intervals and one list of questions."""

import math

import numpy as np

from celearn.evidence.features import Features
from celearn.evidence.intervals import Intervals
from celearn.evidence.model import LinearModel
from celearn.evidence.per_pair import AsStated, WithinRange, WithinScale
from celearn.evidence.source import ROUNDING, Ends, Questions, Source
from celearn.evidence.tally import Tally, check_delta
from celearn.market import Allocation, Market
from celearn.market.naming import describe
from celearn.support.arrays import Floats, Ints, first_true
from celearn.support.errors import InputError, require

UNBIASED = "each answer has the true value as its mean, whatever was answered before"


def sources_for(tally: Tally, features: Features | None, model_error: float) -> list[Source]:
    """The table of sources: each joins when the user states what it needs."""
    require(0 <= model_error < math.inf, f"the model error must be a number from 0 up, not {model_error}")
    require(features is not None or model_error == 0, "a model error needs features; state them, or drop it")
    pair_count = int(np.count_nonzero(tally.pairs.sizes))
    sources: list[Source] = []
    if tally.value_range is not None:
        sources.append(WithinRange(tally, pair_count))
    if tally.noise_scale is not None:
        sources.append(WithinScale(tally, pair_count, tally.noise_scale))
    only_statements = tally.stated is not None and features is None and not tally.counts.any()
    require(
        bool(sources) or only_statements,
        "answers prove nothing without a value range or a noise scale; state one of them",
    )
    if features is not None:
        sources.append(LinearModel(tally, features, _scale_of(tally), model_error))
    if tally.stated is not None:
        sources.append(AsStated(tally.stated))
    return sources


def _scale_of(tally: Tally) -> float:
    """By Hoeffding's lemma, half of a range is a scale."""
    if tally.noise_scale is not None:
        return tally.noise_scale
    assert tally.value_range is not None
    low, high = tally.value_range
    return (high - low) / 2


class Evidence:
    """The random sources share δ equally, so all their intervals hold together, and so does their intersection."""

    def __init__(
        self,
        tally: Tally,
        delta: float,
        features: Features | None = None,
        model_error: float = 0.0,
        *,
        earlier: tuple[Intervals, Ints] | None = None,
    ) -> None:
        check_delta(delta)
        self.tally, self.features, self.model_error = tally, features, model_error
        self.sources = sources_for(tally, features, model_error)
        random_sources = sum(source.is_random for source in self.sources)
        self.delta = delta if random_sources else 0.0
        self._share = delta / max(random_sources, 1)
        self.unanswered = np.zeros(len(tally.pairs), dtype=bool)
        """The pairs about which nothing is known but the range."""
        if earlier is None:
            zeros = np.zeros(len(tally.pairs))
            earlier = Intervals(Market(tally.pairs, zeros), zeros, zeros, delta), np.flatnonzero(tally.pairs.sizes)
        self.intervals, asked = earlier
        self.update(asked)

    def update(self, asked: Ints) -> None:
        """Bring `intervals` up to date, after new answers about the pairs at `asked`."""
        changed = max((source.affected(asked) for source in self.sources), key=len)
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
        assumptions = [source.assumption for source in self.sources]
        if self.delta:
            assumptions.insert(0, UNBIASED)
        self.intervals = Intervals(Market(self.tally.pairs, values), lower, upper, self.delta, tuple(assumptions))

    def _check_that_they_meet(self, positions: Ints, ends: Ends) -> None:
        disjoint = ends.lower - ends.upper > ROUNDING * np.abs(ends.upper)
        if disjoint.any():
            k = first_true(disjoint)
            clauses = "; ".join(source.assumption for source in self.sources)
            raise InputError(
                f"{describe(self.tally.pairs, positions[k])}: its value would be at least {ends.lower[k]:.6g} and at "
                f"most {ends.upper[k]:.6g}, so the answers refute one of the assumptions ({clauses}); correct it"
            )

    def questions(self, shrink: Floats, *, restate: bool = False) -> Questions:
        """What to ask, so that each pair's interval shrinks by its factor. With `restate`, a statement may be asked."""
        positions = np.flatnonzero(shrink > 1)
        shrink = shrink[positions]
        widths = (self.intervals.upper - self.intervals.lower)[positions]
        radii = np.divide(widths / 2, shrink, out=np.full(len(widths), np.inf), where=widths < np.inf)
        lists = []
        unserved = np.ones(len(positions), dtype=bool)
        for source in self.sources:
            questions, served = source.other_questions(positions, radii, self._share)
            lists.append(questions)
            unserved &= ~served
        lists.append(self._direct_questions(positions[unserved], shrink[unserved], radii[unserved], restate=restate))
        return Questions.joined(lists)

    def _direct_questions(self, positions: Ints, shrink: Floats, radii: Floats, *, restate: bool) -> Questions:
        """For each pair, as many answers as its cheapest source wants, or else a narrower statement."""
        counts = np.min([source.more_answers(positions, shrink, radii, self._share) for source in self.sources], axis=0)
        needs_statement = counts == np.inf
        if restate and self.tally.stated is not None:
            needs_statement |= (self.tally.stated[0, positions] > 0) & (self.tally.counts[positions] == 0)
        counts = np.where(needs_statement, 1, counts).astype(np.intp)
        questions = Questions.of(positions, counts, held_out=self.features is not None)
        return questions._replace(widths=np.where(needs_statement, 2 * radii, np.nan))

    def hold_out_unplanned(self) -> None:
        """Keep out of any fit the answers that it would not have asked for itself."""
        for source in self.sources:
            moved = source.hold_out_unplanned()
            if len(moved):
                self.update(moved)

    def spot_checks(self, allocation: Allocation) -> Questions:
        """What must still be asked before `allocation` is reported."""
        return Questions.joined([source.spot_checks(allocation) for source in self.sources])


def _intersection(found: list[Ends]) -> Ends:
    """The estimate is that of the narrowest source which has one."""
    if len(found) == 1:
        return found[0]
    lower, upper, estimates = map(np.array, zip(*found, strict=True))
    narrowest = np.where(np.isnan(estimates), np.inf, upper - lower).argmin(axis=0)
    return Ends(lower.max(axis=0), upper.min(axis=0), np.take_along_axis(estimates, narrowest[None], axis=0)[0])
