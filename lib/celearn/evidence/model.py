"""A source that bounds all of a buyer's bundles from a few: its values are θᵀφ(bundle), within η."""

import math
from typing import NamedTuple

import numpy as np

from celearn.evidence import bounds
from celearn.evidence.features import Features, feature_matrix
from celearn.evidence.least_squares import Fit, orthonormal
from celearn.evidence.source import Ends, Questions, Source
from celearn.evidence.tally import Tally
from celearn.market import NOTHING, Allocation
from celearn.market.naming import describe
from celearn.support.arrays import Bools, Floats, Ints, groups
from celearn.support.errors import InputError

SPARE_BUNDLES = 2
"""A buyer's model counts as tested once this many more bundles are answered than it takes to fit it."""
_GROWTH = 0.25
_TYPICAL = 16.0
"""Answers about one pair, from which the cost of other radii is extrapolated."""
_ROUNDING = 1e-12


class _Buyer(NamedTuple):
    fit: Fit
    noise: Floats
    """The part of each radius that more answers shrink."""
    bias: Floats
    """The part that they do not: model error and rounding."""


class LinearModel(Source):
    """Each buyer gets an equal share of δ, for all of its pairs and looks."""

    def __init__(self, tally: Tally, features: Features, scale: float, error: float) -> None:
        self.tally, self.scale, self.error, self.is_random = tally, scale, error, scale > 0
        self.name = f"the {features} features" if isinstance(features, str) else "the given features"
        pairs = tally.pairs
        listed = {buyer: own[pairs.sizes[own] > 0] for buyer, own in enumerate(pairs.by_buyer)}
        self.positions = {buyer: own for buyer, own in listed.items() if len(own)}
        self.bases = {b: orthonormal(feature_matrix(features, pairs, b, own)) for b, own in self.positions.items()}
        self.rows = np.zeros(len(pairs), dtype=np.intp)
        for own in self.positions.values():
            self.rows[own] = np.arange(len(own))
        self.latest: dict[int, _Buyer] = {}

    @property
    def assumption(self) -> str:
        within = f"within {self.error:g}" if self.error else "exactly"
        clause = (
            f"values are linear in {self.name}, {within}, and the bundles in the fit were chosen blind to the answers"
        )
        untested = sum(self._missing(buyer) > 0 for buyer in self.latest)
        return clause + (f" (the answers are too few to test this for {untested:,} buyers)" if untested else "")

    def affected(self, asked: Ints) -> Ints:
        return np.concatenate([asked[:0], *(self.positions[b] for b in np.unique(self.tally.pairs.owners[asked]))])

    def ends(self, positions: Ints, delta: float) -> Ends:
        values, radii = np.zeros((2, len(positions)))
        for buyer, which, rows in self._by_buyer(positions):
            fit, noise, bias = self.latest[buyer] = self._fitted(buyer, delta / len(self.positions))
            values[which], radii[which] = fit.values[rows], np.where(fit.outside, np.inf, noise + bias)[rows]
        return Ends(values - radii, values + radii, np.where(radii < np.inf, values, np.nan))

    def other_questions(self, positions: Ints, radii: Floats, delta: float) -> tuple[Questions, Bools]:
        """Go on along each buyer's order, unless asking about the pairs themselves should be cheaper."""
        lists, served = [], np.zeros(len(positions), dtype=bool)
        typical = bounds.mixture_radius(np.array(_TYPICAL), pairs=len(self.rows), delta=delta, scale=self.scale)
        direct = np.maximum(_TYPICAL * (typical / radii) ** 2 - self.tally.moments(positions)[0], 1.0)
        for buyer, which, rows in self._by_buyer(positions):
            fit, noise, bias = self.latest[buyer]
            room = np.maximum(radii[which] - bias[rows], bias[rows] / 2)
            need = float(((noise[rows] / np.maximum(room, 1e-150)).max()) ** 2)
            if fit.outside.any() or 0 < fit.counts.sum() * (need - 1) < direct[which].sum():
                count = math.ceil(fit.counts.sum() * min(need - 1, _GROWTH))
                lists.append(Questions.of(self.positions[buyer][fit.next_rows(count)]))
                served[which] = True
        return Questions.joined(lists), served

    def spot_checks(self, allocation: Allocation) -> Questions:
        """Each winner's bundle, and the unanswered bundles at the extremes, where a wrong model errs most."""
        wanted, counts = [], self.tally.counts
        for buyer, own in self.positions.items():
            won = [allocation[buyer]] if allocation[buyer] != NOTHING and counts[allocation[buyer]] == 0 else []
            fresh = np.flatnonzero((counts[own] == 0) & (own != allocation[buyer]))
            values = self.latest[buyer].fit.values[fresh]
            extremes = dict.fromkeys(own[fresh[[values.argmax(), values.argmin()]]]) if len(fresh) else {}
            wanted += won + list(extremes)[: self._missing(buyer)]
        return Questions.of(np.array(wanted, dtype=np.intp), held_out=True)

    def hold_out_unplanned(self) -> Ints:
        """A buyer's answers stay in the fit only if they are the start of its order."""
        moved, held_out = [np.array([], dtype=np.intp)], self.tally.held_out
        for buyer, own in self.positions.items():
            fitted, planned = self.latest[buyer].fit.counts, np.zeros(len(own))
            while (left := int(fitted.sum() - planned.sum())) > 0 and (planned <= fitted).all():
                np.add.at(planned, Fit(self.bases[buyer], planned.copy(), planned).next_rows(min(left, 64))[:left], 1)
            if held_out is not None and not np.array_equal(planned, fitted):
                counts, means, _ = self.tally.moments(own)
                held_out[:, own] = counts, counts * means
                moved.append(own)
        return np.concatenate(moved)

    def _by_buyer(self, positions: Ints) -> list[tuple[int, Ints, Ints]]:
        """Each buyer, where its pairs are in `positions`, and their rows in its basis."""
        owners = self.tally.pairs.owners[positions]
        return [(int(owners[which[0]]), which, self.rows[positions[which]]) for which in groups(owners)]

    def _missing(self, buyer: int) -> int:
        """How many more bundles must be answered before the buyer's model is tested."""
        counts = self.tally.moments(self.positions[buyer])[0]
        answered = int(np.count_nonzero(counts))
        return max(min(self.latest[buyer].fit.rank + SPARE_BUNDLES, len(counts)) - answered, 0)

    def _fitted(self, buyer: int, delta: float) -> _Buyer:
        own, basis = self.positions[buyer], self.bases[buyer]
        counts, means, _ = self.tally.moments(own)
        rounding = _ROUNDING * float(np.abs(means).max())
        self._refute(own, basis, counts, means, self.error + 100 * rounding)
        if self.tally.held_out is not None:
            held_counts, held_sums = self.tally.held_out.take(own, axis=1)
            counts = counts - held_counts
            means = means + (held_counts * means - held_sums) / np.maximum(counts, 1)
        fit = Fit(basis, counts, means)
        # An answer that widens the span changes no earlier fit, so it is no new look.
        look = int(counts.sum()) - fit.rank
        noise = bounds.design_radius(fit.leverages, look, pairs=len(own), delta=delta, scale=self.scale)
        bias = rounding * (1 + np.sqrt(counts.sum() * fit.leverages))
        return _Buyer(fit, noise, bias + self.error * fit.amplification if self.error else bias)

    def _refute(self, own: Ints, basis: Floats, counts: Floats, means: Floats, error: float) -> None:
        """Fit all the answers, spot checks too, and judge the residuals one by one and together."""
        asked = np.flatnonzero(counts)
        fit = Fit(basis[asked], counts[asked], means[asked])
        if (freedom := len(asked) - fit.rank) == 0:
            return
        residuals, tests = np.abs(fit.means - fit.values), len(self.positions)
        spreads = np.maximum(1 / fit.counts - fit.leverages, 0.0)
        alone = bounds.design_radius(
            spreads, int(counts.sum()), pairs=tests * len(asked), delta=bounds.FALSE_ALARM, scale=self.scale
        )
        excess = residuals - alone - error * fit.amplification
        together = self.scale * bounds.most_scatter(np.array(freedom), tests=tests) + error * counts.sum() ** 0.5
        if excess.max() > 0 or (fit.counts @ residuals**2) ** 0.5 > together:
            worst = int(excess.argmax())
            raise InputError(
                f"the answers refute the model of {self.name}: {describe(self.tally.pairs, own[asked[worst]])} was "
                f"answered {fit.means[worst]:.6g} where the best fit is {fit.values[worst]:.6g}, and noise and model "
                "error cannot explain such misses; use richer features or none, or a model error that covers the misfit"
            )
