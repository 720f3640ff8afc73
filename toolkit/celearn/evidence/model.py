"""A source that bounds all of a buyer's bundles from a few: its values are θᵀφ(bundle), within η."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from celearn.evidence import bounds
from celearn.evidence.least_squares import Fit, in_chunks, orthonormal
from celearn.evidence.source import ConfidenceBounds, Queries, Source
from celearn.evidence.sufficient_statistics import SufficientStatistics
from celearn.market import NOTHING, Allocation, Bundle, ExtendedPairs, Name
from celearn.support.deadline import NEVER, Deadline
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints, first_true, groups
from noisy_markets.errors import InputError, require

SPARE_BUNDLES = 2
"""A buyer's model counts as tested once this many more bundles are answered than it takes to fit it."""
_GROWTH = 0.25
_TYPICAL = 16.0
"""Answers about one pair, from which the cost of other radii is extrapolated."""
_ROUNDING = 1e-12
_FIRST_FIT_SHARE = 0.95
"""Of δ. The rest is for fits that must start afresh."""
_NEARLY_DEPENDENT = (
    "its features are so nearly sums of each other that rounding would hide one; "
    "take out any large offset first, as by counting time from the sale's start"
)
Features = str | Callable[[Name, Bundle], ArrayLike] | Sequence[Floats]
""""additive", "pairwise", a function of a buyer and a bundle, or each buyer's matrix with a row per pair of its own."""

NAMED = ("additive", "pairwise")
MAX_CELLS = 2**27


class _BuyerFit(NamedTuple):
    fit: Fit
    noise: Floats
    """The part of each radius that more answers shrink."""
    bias: Floats
    """The part that they do not: model error, the answers' bias and rounding."""


class LinearModel(Source):
    """Each buyer gets an equal share of δ, for all of its pairs and looks."""

    def __init__(
        self, stats: SufficientStatistics, features: Features, error: float, deadline: Deadline = NEVER
    ) -> None:
        self.stats = stats
        low, high = stats.value_range or (-math.inf, math.inf)
        self.scale = (high - low) / 2 if stats.noise_scale is None else stats.noise_scale
        """By Hoeffding's lemma, half of a range is a scale."""
        self.error = error
        self.is_random = self.scale > 0
        self.name = f"the {features} features" if isinstance(features, str) else "the given features"
        self.positions: dict[int, Ints] = {}
        """Each buyer's non-empty pairs, if it has any."""
        self.bases: dict[int, Floats] = {}
        self.rows = np.zeros(len(stats.pairs), dtype=np.intp)
        """Each pair's row in its buyer's basis."""
        self.latest: dict[int, _BuyerFit] = {}
        self.rounding: dict[int, float] = {}
        """As a share of each buyer's largest answer."""
        for buyer, bids in enumerate(stats.pairs.by_buyer):
            bids = bids[stats.pairs.sizes[bids] > 0]
            if len(bids):
                self.positions[buyer] = bids
                matrix = _feature_matrix(features, stats.pairs, buyer, bids, deadline)
                self.bases[buyer], magnification = orthonormal(matrix, deadline)
                require(magnification < math.inf, f"buyer {stats.pairs.buyers[buyer]!r}: {_NEARLY_DEPENDENT}")
                self.rounding[buyer] = max(_ROUNDING, 2.0**-49 * magnification)
                self.rows[bids] = np.arange(len(bids))

    @property
    def assumption(self) -> str:
        within = f"within {self.error:g}" if self.error else "exactly"
        clause = (
            f"values are linear in {self.name}, {within}, and the bundles in the fit were chosen blind to the answers"
        )
        untested = sum(self._untested(buyer) > 0 for buyer in self.latest)
        return clause + (f" (the answers are too few to test this for {untested:,} buyers)" if untested else "")

    def affected(self, asked: Ints) -> Ints:
        """The pairs whose intervals move when those at `asked` get answers."""
        buyers = np.unique(self.stats.pairs.owners[asked])
        return np.concatenate([NO_POSITIONS, *(self.positions[buyer] for buyer in buyers)])

    def ends(self, positions: Ints, delta: float) -> ConfidenceBounds:
        restarts = len(self.stats.fit_restarts)
        share_of_fit = (1 - _FIRST_FIT_SHARE) / (restarts * (restarts + 1)) if restarts else _FIRST_FIT_SHARE
        values, radii = np.zeros((2, len(positions)))
        for buyer, which, rows in self._by_buyer(positions):
            self.latest[buyer] = self._fitted(buyer, delta * share_of_fit / len(self.positions))
            fit, noise, bias = self.latest[buyer]
            values[which] = fit.values[rows]
            radii[which] = np.where(fit.outside, np.inf, noise + bias)[rows]
        return ConfidenceBounds(values - radii, values + radii, np.where(radii < np.inf, values, np.nan))

    def other_questions(
        self, positions: Ints, radii: Floats, delta: float, deadline: Deadline
    ) -> tuple[Queries, Bools]:
        """Questions that narrow these pairs without asking about each, and which pairs they serve.

        They go on along each buyer's order, unless asking about the pairs themselves should be cheaper.
        """
        typical = bounds.mixture_radius(np.array(_TYPICAL), pairs=len(self.rows), delta=delta, scale=self.scale)
        direct_costs = np.maximum(
            _TYPICAL * (typical / np.maximum(radii - self.stats.bias, 1e-50)) ** 2 - self.stats.counts[positions], 1.0
        )
        lists = []
        served = np.zeros(len(positions), dtype=bool)
        for buyer, which, rows in self._by_buyer(positions):
            fit, noise, bias = self.latest[buyer]
            room = np.maximum(radii[which] - bias[rows], bias[rows] / 2)
            growth = float(((noise[rows] / np.maximum(room, 1e-150)).max()) ** 2) - 1  # Radii fall as 1/√answers.
            fit_cost = fit.counts.sum() * growth
            if fit.outside.any() or 0 < fit_cost < direct_costs[which].sum():
                count = math.ceil(fit.counts.sum() * min(growth, _GROWTH))
                lists.append(Queries.of(self.positions[buyer][fit.next_rows(count, deadline)]))
                served[which] = True
        return Queries.joined(lists), served

    def spot_checks(self, allocation: Allocation) -> Queries:
        """Each winner's bundle, and the unanswered bundles at the extremes, where a wrong model errs most."""
        counts = self.stats.counts
        wanted = []
        for buyer, bids in self.positions.items():
            winning = allocation[buyer]
            if winning != NOTHING and counts[winning] == 0:
                wanted.append(winning)
            unanswered = np.flatnonzero((counts[bids] == 0) & (bids != winning))
            if len(unanswered):
                values = self.latest[buyer].fit.values[unanswered]
                extremes = dict.fromkeys(bids[unanswered[[values.argmax(), values.argmin()]]])
                wanted += list(extremes)[: self._untested(buyer)]
        return Queries.of(np.array(wanted, dtype=np.intp), held_out=True)

    def hold_out_unplanned(self, deadline: Deadline, *, was_fitted: bool) -> None:
        """A buyer's answers stay in the fit only if they are the start of its order. If not, it starts afresh."""
        held_out = self.stats.held_out
        assert held_out is not None
        unplanned = [buyer for buyer in self.positions if not self._follows_its_order(buyer, deadline)]
        if unplanned and was_fitted:
            self.stats.fit_restarts.append(self.stats.queries)
        for buyer in unplanned:
            counts, means, _ = self.stats.moments(self.positions[buyer])
            held_out[:, self.positions[buyer]] = counts, counts * means

    def errors_of_estimates(self, errors_of_means: Floats) -> tuple[Floats, Floats]:
        """Errors in the pairs' means and each pair's bias, carried over to the fit wherever that is surer."""
        errors, biases = errors_of_means.copy(), np.full(len(errors_of_means), self.stats.bias)
        for buyer, bids in self.positions.items():
            fit, _, bias = self.latest[buyer]
            by_fit = ~fit.outside & (fit.leverages * self.stats.statistics[0, bids] < 1)
            errors[bids[by_fit]] = fit.values_for(errors_of_means[bids])[by_fit]
            biases[bids[by_fit]] = bias[by_fit]
        return errors, biases

    def _follows_its_order(self, buyer: int, deadline: Deadline) -> bool:
        assert self.stats.held_out is not None
        fitted = (self.stats.counts - self.stats.held_out[0])[self.positions[buyer]]
        planned = np.zeros(len(fitted))
        while planned.sum() < fitted.sum() and (planned <= fitted).all():
            deadline.check()
            left = int(fitted.sum() - planned.sum())
            rows = Fit(self.bases[buyer], planned.copy(), planned).next_rows(min(left, 64), deadline)
            np.add.at(planned, rows[:left], 1)
        return np.array_equal(planned, fitted)

    def _by_buyer(self, positions: Ints) -> list[tuple[int, Ints, Ints]]:
        """Each buyer, where its pairs are in `positions`, and their rows in its basis."""
        owners = self.stats.pairs.owners[positions]
        return [(int(owners[which[0]]), which, self.rows[positions[which]]) for which in groups(owners)]

    def _untested(self, buyer: int) -> int:
        """How many more bundles must be answered before the buyer's model is tested."""
        counts = self.stats.moments(self.positions[buyer])[0]
        answered = int(np.count_nonzero(counts))
        return max(min(self.latest[buyer].fit.rank + SPARE_BUNDLES, len(counts)) - answered, 0)

    def _fitted(self, buyer: int, delta: float) -> _BuyerFit:
        bids, basis = self.positions[buyer], self.bases[buyer]
        counts, means, _ = self.stats.moments(bids)
        rounding = self.rounding[buyer] * float(np.abs(means).max())
        self._refute(bids, basis, counts, means, self.error + self.stats.bias + 100 * rounding)
        if self.stats.held_out is not None:
            held_counts, held_sums = self.stats.held_out.take(bids, axis=1)
            counts = counts - held_counts
            means = means + (held_counts * means - held_sums) / np.maximum(counts, 1)
        fit = Fit(basis, counts, means)
        # An answer that widens the span changes no earlier fit, so it is no new look.
        look = int(counts.sum()) - fit.rank
        noise = bounds.design_radius(fit.leverages, look, pairs=len(bids), delta=delta, scale=self.scale)
        bias = rounding * (1 + np.sqrt(counts.sum() * fit.leverages))
        if self.error or self.stats.bias:
            bias += self.error * fit.amplification + self.stats.bias * (fit.amplification - 1)
        return _BuyerFit(fit, noise, bias)

    def _refute(self, bids: Ints, basis: Floats, counts: Floats, means: Floats, error: float) -> None:
        """Fit all the answers, spot checks too, and judge the residuals one by one and together."""
        asked = np.flatnonzero(counts)
        fit = Fit(basis[asked], counts[asked], means[asked])
        freedom = len(asked) - fit.rank
        if freedom == 0:
            return
        residuals = np.abs(fit.means - fit.values)
        tests = len(self.positions)
        spreads = np.maximum(1 / fit.counts - fit.leverages, 0.0)
        alone = bounds.design_radius(
            spreads, int(counts.sum()), pairs=tests * len(asked), delta=bounds.FALSE_ALARM, scale=self.scale
        )
        excess = residuals - alone - error * fit.amplification
        together = self.scale * bounds.most_scatter(np.array(freedom), tests=tests) + error * counts.sum() ** 0.5
        if excess.max() > 0 or (fit.counts @ residuals**2) ** 0.5 > together:
            worst = int(excess.argmax())
            raise InputError(
                f"the answers refute the model of {self.name}: {self.stats.pairs.describe(bids[asked[worst]])} was "
                f"answered {fit.means[worst]:.6g} where the best fit is {fit.values[worst]:.6g}, and noise and model "
                "error cannot explain such misses; drop the features, or choose others from what you know. "
                "An assumption that is loosened just until it passes this test guarantees nothing"
            )


def check_listing(pairs: ExtendedPairs) -> None:
    """A model gives a value to every combination of a buyer's goods, and a certificate covers only the listed ones."""
    for buyer, bids in zip(pairs.buyers, pairs.by_buyer, strict=True):
        listed = np.count_nonzero(pairs.sizes[bids])
        if listed and listed < math.prod((pairs.supply[pairs.bundles.union(bids)] + 1).tolist()) - 1:
            raise InputError(
                f"buyer {buyer!r} does not list every combination of its goods, though the features give each a value, "
                "so it might prefer one that no guarantee would cover; list them all, with no answer if need be, or "
                "state that only listed bundles can be won, by only_listed=True (--only-listed)"
            )


def _feature_matrix(
    features: Features, pairs: ExtendedPairs, buyer: int, positions: Ints, deadline: Deadline
) -> Floats:
    """A row for each of the buyer's pairs at `positions`."""
    if isinstance(features, str):
        require(features in NAMED, f"no features {features!r}; choose additive or pairwise, or give a function")
        return _products(pairs, buyer, positions, deadline, pairwise=features == "pairwise")
    if callable(features):
        vectors = (features(name, pairs.frozen(goods)) for name, goods in pairs.named(positions))
        first = next(vectors)
        _check_size(pairs.buyers[buyer], len(positions), np.asarray(first, dtype=object).size)
        rows: ArrayLike = [first, *vectors]  # type: ignore[assignment]
    else:
        _check_size(pairs.buyers[buyer], len(positions), np.size(features[buyer][0]))
        rows = features[buyer][np.searchsorted(pairs.by_buyer[buyer], positions)]
    try:
        matrix = np.asarray(rows, dtype=float).reshape(len(positions), -1)
    except (TypeError, ValueError) as error:
        problem = "features must give a vector of numbers, of one length for all of a buyer's bundles"
        raise InputError(f"buyer {pairs.buyers[buyer]!r}: {problem}") from error
    not_finite = ~np.isfinite(matrix).all(axis=1)
    if not_finite.any():
        raise InputError(f"{pairs.describe(positions[first_true(not_finite)])}: features must give finite numbers")
    return matrix


def _check_size(buyer: Name, bundles: int, features: int) -> None:
    require(
        bundles * features <= MAX_CELLS,
        f"buyer {buyer!r}: {bundles:,} bundles times {features:,} features is more than the limit of {MAX_CELLS:,}; "
        "use fewer features",
    )


def _products(pairs: ExtendedPairs, buyer: int, positions: Ints, deadline: Deadline, *, pairwise: bool) -> Floats:
    """The units of each wanted good and, if `pairwise`, their products two at a time."""
    goods = pairs.bundles.union(positions)
    pairwise = pairwise and pairs.sizes[positions].max() > 1
    width = len(goods) * (len(goods) + 3) // 2 if pairwise else len(goods)
    _check_size(pairs.buyers[buyer], len(positions), width)
    rows, columns, amounts = pairs.bundles.entries(positions)
    units = np.zeros((len(positions), len(goods)))
    units[rows, np.searchsorted(goods, columns)] = amounts
    if not pairwise:
        return units
    first, second = np.triu_indices(len(goods), k=0 if pairs.has_units else 1)  # With units, squares count too.
    return np.vstack([np.hstack([chunk, chunk[:, first] * chunk[:, second]]) for chunk in in_chunks(units, deadline)])
