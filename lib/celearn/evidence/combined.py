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
from celearn.support.arrays import Floats, Ints, first_of
from celearn.support.errors import InputError, require

UNBIASED = "each answer has the true value as its mean, whatever was answered before"


def sources_for(tally: Tally, features: Features | None, model_error: float) -> list[Source]:
    """The table of sources: each joins when the user states what it needs."""
    require(0 <= model_error < math.inf, f"the model error must be a number from 0 up, not {model_error}")
    require(features is not None or model_error == 0, "a model error needs features; state them, or drop it")
    pairs, scale, found = int(np.count_nonzero(tally.pairs.sizes)), tally.noise_scale, list[Source]()
    if tally.value_range is not None:
        found.append(WithinRange(tally, pairs))
    if scale is not None:
        found.append(WithinScale(tally, pairs, scale))
    require(
        bool(found) or (tally.stated is not None and features is None and not tally.counts.any()),
        "answers prove nothing without a value range or a noise scale; state one of them",
    )
    if features is not None:
        low, high = tally.value_range or (0.0, 0.0)  # By Hoeffding's lemma, half of a range is a scale.
        found.append(LinearModel(tally, features, (high - low) / 2 if scale is None else scale, model_error))
    if tally.stated is not None:
        found.append(AsStated(tally.stated))
    return found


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
        random = sum(source.is_random for source in self.sources)
        self.delta, self._share = delta * bool(random), delta / max(random, 1)
        zeros = np.zeros(len(tally.pairs))
        self.blind = zeros > 0
        """The pairs about which nothing is known but the range."""
        self.intervals, asked = earlier or (Intervals(Market(tally.pairs, zeros), zeros, zeros, delta), None)
        self.update(np.flatnonzero(tally.pairs.sizes) if asked is None else asked)

    def update(self, asked: Ints) -> None:
        """Bring `intervals` up to date, after new answers about the pairs at `asked`."""
        changed = max((source.affected(asked) for source in self.sources), key=len)
        found = _intersection([source.ends(changed, self._share) for source in self.sources])
        for k in first_of(found.lower - found.upper > ROUNDING * np.abs(found.upper)):
            clauses = "; ".join(source.assumption for source in self.sources)
            raise InputError(
                f"{describe(self.tally.pairs, changed[k])}: its value would be at least {found.lower[k]:.6g} and at "
                f"most {found.upper[k]:.6g}, so the answers refute one of the assumptions ({clauses}); correct it"
            )
        values, lower, upper = map(
            np.copy, (self.intervals.estimates.values, self.intervals.lower, self.intervals.upper)
        )
        self.blind[changed] = blind = np.isnan(found.estimates)
        lower[changed], upper[changed] = np.minimum(found.lower, found.upper), found.upper
        guesses = np.where(np.isfinite(found.lower), found.lower, 0.0)
        values[changed] = np.where(blind, guesses, found.estimates).clip(lower[changed], found.upper)
        clauses_now = [UNBIASED] * bool(self.delta) + [source.assumption for source in self.sources]
        self.intervals = Intervals(Market(self.tally.pairs, values), lower, upper, self.delta, tuple(clauses_now))

    def questions(self, shrink: Floats, *, restate: bool = False) -> Questions:
        """What to ask, so that each pair's interval shrinks by its factor. With `restate`, a statement may be asked."""
        positions = np.flatnonzero(shrink > 1)
        widths, shrink = (self.intervals.upper - self.intervals.lower)[positions], shrink[positions]
        radii = np.divide(widths / 2, shrink, out=np.full(len(widths), np.inf), where=widths < np.inf)
        lists, left = [], np.ones(len(positions), dtype=bool)
        for source in self.sources:
            questions, served = source.other_questions(positions, radii, self._share)
            lists.append(questions)
            left &= ~served
        positions, shrink, radii = positions[left], shrink[left], radii[left]
        more = np.min([source.more_answers(positions, shrink, radii, self._share) for source in self.sources], axis=0)
        stating = more == np.inf
        if restate and self.tally.stated is not None:
            stating |= (self.tally.stated[0, positions] > 0) & (self.tally.moments(positions)[0] == 0)
        direct = Questions.of(positions, np.where(stating, 1, more).astype(np.intp), held_out=self.features is not None)
        return Questions.joined([*lists, direct._replace(widths=np.where(stating, 2 * radii, np.nan))])

    def hold_out_unplanned(self) -> None:
        """Keep out of any fit the answers that it would not have asked for itself."""
        for source in self.sources:
            if len(moved := source.hold_out_unplanned()):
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
