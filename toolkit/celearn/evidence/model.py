"""The source that bounds all of a buyer's bundles from samples of a few, by linear regression.

Each value is assumed to be θᵀφ(bundle), within the model error η, for a vector θ of the buyer's own. A least-squares
fit is a weighted sum Σ wₜXₜ of the samples. Under noise of scale σ and a bias of at most B,

    |fitted value − value| ≤ σ √(2L φᵀV⁻¹φ) + η (1 + Σ|wₜ|) + B Σ|wₜ|.

Here V = Σ φₜφₜᵀ, and L is the logarithm that pays for the union bound. The first term is `bounds.design_radius`, which
needs a design that does not depend on the samples. So each buyer's bundles are sampled in the planned order of
`Fit.next_rows`, and every other sample is held out of the fit.
"From features" in docs/guarantee.md has the proof.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from celearn.evidence import bounds
from celearn.evidence.features import Features, feature_matrix
from celearn.evidence.least_squares import Fit, orthonormal_basis
from celearn.evidence.queries import Queries
from celearn.evidence.source import ConfidenceBounds, Source
from celearn.evidence.sufficient_statistics import WHOLE_LINE, HeldOutSums, SufficientStatistics, moments_of
from celearn.market import NOTHING, Allocation
from celearn.support.deadline import NEVER, Deadline
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints, groups
from noisy_markets.errors import InputError, require

_SPARE_BUNDLES = 2
"""A buyer's model counts as tested once this many more bundles are sampled than it takes to fit it."""
_FIRST_FIT_SHARE = 0.95
"""The share of δ for the first fit, at all its looks. The rest is for fits that a resumed run must start afresh."""
_MOST_GROWTH = 0.25
"""Once a buyer's fit spans all its bundles, one batch adds at most this share to its samples, rounded up."""
_TYPICAL_COUNT = 16.0
"""The cost of sampling a pair directly is extrapolated from its radius at this many samples."""
_REPLAYED_ROWS = 64
"""The planned order is replayed this many rows at a time, so that a departure from it is noticed early."""
_LEAST_ROUNDING = 1e-12
_ROUNDING_PER_CONDITION = 2.0**-49
"""The relative rounding error of a fit is taken to be this times the condition number, and at least the former."""
_ROUNDING_MARGIN = 100
"""A residual refutes the model only beyond this many times the rounding error."""
_TINY_RADIUS = 1e-50
_TINY_NOISE = 1e-150
"""Divisors in place of 0, which leave room to square the quotient."""


class Design(NamedTuple):
    """What is fixed about one buyer's regression."""

    positions: Ints
    """The buyer's pairs, without the empty bundle."""
    basis: Floats
    """The features of those pairs in an orthonormal basis, with a row for each pair."""
    rounding: float
    """The rounding error of a fit, as a share of the buyer's largest sample mean."""


class BoundedFit(NamedTuple):
    """One buyer's fit, and the two parts of the radius of each fitted value."""

    fit: Fit
    noise: Floats
    """The part that more samples shrink."""
    bias: Floats
    """The part that more samples do not shrink: the model error, the samples' bias and rounding."""


class LinearModel(Source):
    """A regression for each buyer that lists a bundle. The buyers share δ equally."""

    def __init__(
        self, stats: SufficientStatistics, features: Features, model_error: float, deadline: Deadline = NEVER
    ) -> None:
        self.stats = stats
        self.model_error = model_error
        self.scale = _noise_scale(stats)
        self.name = f"the {features} features" if isinstance(features, str) else "the given features"
        self.designs = _designs(stats, features, deadline)
        self.fits: dict[int, BoundedFit] = {}
        """Each buyer's fit, as of the last call of `confidence_bounds` for any of its pairs."""
        self._rows = np.zeros(len(stats.pairs), dtype=np.intp)
        """Each pair's row in its buyer's design."""
        for design in self.designs.values():
            self._rows[design.positions] = np.arange(len(design.positions))

    @property
    def is_random(self) -> bool:
        return self.scale > 0

    @property
    def assumption(self) -> str:
        within = f"within {self.model_error:g}" if self.model_error else "exactly"
        clause = (
            f"values are linear in {self.name}, {within}, and the bundles in the fit were chosen blind to the samples"
        )
        untested = [buyer for buyer in self.fits if self._bundles_owed(buyer) > 0]
        if untested:
            return f"{clause} (the samples are too few to test this for {len(untested):,} buyers)"
        return clause

    # The bounds.

    def confidence_bounds(self, positions: Ints, delta: float) -> ConfidenceBounds:
        values = np.zeros(len(positions))
        radii = np.zeros(len(positions))
        for buyer, indices, rows in self._by_buyer(positions):
            buyers_delta = delta * self._share_of_present_fit() / len(self.designs)
            self.fits[buyer] = self._bounded_fit(self.designs[buyer], buyers_delta)
            fit, noise, bias = self.fits[buyer]
            values[indices] = fit.values[rows]
            radii[indices] = np.where(fit.is_outside_span, np.inf, noise + bias)[rows]
        return ConfidenceBounds(values - radii, values + radii, estimates=np.where(radii < np.inf, values, np.nan))

    def affected(self, sampled: Ints) -> Ints:
        """The pairs whose bounds move when the pairs at `sampled` get new samples: all those of the same buyers."""
        buyers = np.unique(self.stats.pairs.owners[sampled])
        return np.concatenate([NO_POSITIONS, *(self.designs[buyer].positions for buyer in buyers)])

    def errors_of_estimates(self, errors_of_means: Floats) -> tuple[Floats, Floats]:
        """For the bootstrap: the error and the worst bias of each estimate, given errors in the sample means.

        A pair's estimate is taken to be its fitted value if that has less variance than the pair's own mean.
        """
        errors = errors_of_means.copy()
        biases = np.full(len(errors_of_means), self.stats.bias)
        for buyer, design in self.designs.items():
            fit, _, bias = self.fits[buyer]
            own_counts = moments_of(self.stats, design.positions).counts
            uses_fit = ~fit.is_outside_span & (fit.leverages * own_counts < 1)
            errors[design.positions[uses_fit]] = fit.values_for(errors_of_means[design.positions])[uses_fit]
            biases[design.positions[uses_fit]] = bias[uses_fit]
        return errors, biases

    def _share_of_present_fit(self) -> float:
        """The fit after the rth restart gets 1 / (r (r + 1)) of the δ that the first fit leaves."""
        restarts = len(self.stats.fit_restarts)
        if restarts == 0:
            return _FIRST_FIT_SHARE
        return (1 - _FIRST_FIT_SHARE) / (restarts * (restarts + 1))

    def _bounded_fit(self, design: Design, delta: float) -> BoundedFit:
        counts, means, _ = moments_of(self.stats, design.positions)
        rounding = design.rounding * float(np.abs(means).max())
        allowed_error = self.model_error + self.stats.bias + _ROUNDING_MARGIN * rounding
        self.check_residuals(design, counts, means, allowed_error)

        if self.stats.held_out is not None:
            held_out = HeldOutSums(*self.stats.held_out.take(design.positions, axis=1))
            counts = counts - held_out.counts
            means = means + (held_out.counts * means - held_out.sums) / np.maximum(counts, 1)
        fit = Fit(design.basis, counts, means)

        look = int(counts.sum()) - fit.rank  # A sample that widens the span changes no fitted value, so is no new look.
        noise = bounds.design_radius(fit.leverages, look, pairs=len(design.positions), delta=delta, scale=self.scale)
        bias = rounding * (1 + np.sqrt(counts.sum() * fit.leverages))  # By Cauchy–Schwarz, the root bounds Σ|wₜ|.
        if self.model_error or self.stats.bias:
            bias += self.model_error * fit.amplification + self.stats.bias * (fit.amplification - 1)
        return BoundedFit(fit, noise, bias)

    # The test of the model.

    def check_residuals(self, design: Design, counts: Floats, means: Floats, allowed_error: float) -> None:
        """Refuse the model if a fit to all the samples, held out or not, has residuals that noise cannot explain.

        Each residual is tested alone by a sub-Gaussian bound, and their norm is tested by a χ² bound.
        """
        sampled = np.flatnonzero(counts)
        fit = Fit(design.basis[sampled], counts[sampled], means[sampled])
        degrees_of_freedom = len(sampled) - fit.rank
        if degrees_of_freedom == 0:
            return
        residuals = np.abs(fit.means - fit.values)
        buyer_count = len(self.designs)

        residual_variances = np.maximum(1 / fit.counts - fit.leverages, 0.0)
        noise_limits = bounds.design_radius(
            residual_variances,
            look=int(counts.sum()),
            pairs=buyer_count * len(sampled),
            delta=bounds.FALSE_ALARM,
            scale=self.scale,
        )
        excesses = residuals - noise_limits - allowed_error * fit.amplification

        norm = (fit.counts @ residuals**2) ** 0.5
        noise_norm_limit = self.scale * bounds.residual_norm_limit(np.array(degrees_of_freedom), tests=buyer_count)
        norm_limit = noise_norm_limit + allowed_error * counts.sum() ** 0.5

        if excesses.max() > 0 or norm > norm_limit:
            worst = int(excesses.argmax())
            pair = self.stats.pairs.describe(design.positions[sampled[worst]])
            raise InputError(
                f"the samples refute the model of {self.name}: {pair} has a sample mean of {fit.means[worst]:.6g} "
                f"where the best fit is {fit.values[worst]:.6g}, and noise and model error cannot explain such "
                "residuals; drop the features, or choose others from what you know. "
                "An assumption that is loosened just until it passes this test guarantees nothing"
            )

    def spot_checks(self, allocation: Allocation) -> Queries:
        """Held-out queries that test the model, among the bundles that have no sample yet.

        They ask for each winner's bundle and, while a buyer's model is untested, for its bundles with the highest and
        the lowest fitted values, where a wrong model is likely to err most.
        """
        counts = self.stats.counts
        wanted = []
        for buyer, design in self.designs.items():
            winning = allocation[buyer]
            if winning != NOTHING and counts[winning] == 0:
                wanted.append(winning)
            is_candidate = (counts[design.positions] == 0) & (design.positions != winning)
            if is_candidate.any():
                candidates = design.positions[is_candidate]
                values = self.fits[buyer].fit.values[is_candidate]
                highest = candidates[values.argmax()]
                lowest = candidates[values.argmin()]
                extremes = [highest] if highest == lowest else [highest, lowest]
                wanted += extremes[: self._bundles_owed(buyer)]
        return Queries.of(np.array(wanted, dtype=np.intp), held_out=True)

    def _bundles_owed(self, buyer: int) -> int:
        """How many more of the buyer's bundles must be sampled before its model counts as tested."""
        counts = moments_of(self.stats, self.designs[buyer].positions).counts
        needed = min(self.fits[buyer].fit.rank + _SPARE_BUNDLES, len(counts))
        return max(needed - int(np.count_nonzero(counts)), 0)

    # The planned order of the samples.

    def planned_queries(
        self, positions: Ints, radii: Floats, delta: float, deadline: Deadline
    ) -> tuple[Queries, Bools]:
        """Queries that narrow these pairs towards `radii` through the fits, and which of the pairs they serve.

        The queries continue each buyer's planned order, unless it should take fewer samples to ask that buyer about
        the pairs themselves.
        """
        direct_costs = self._direct_costs(positions, radii, delta)
        batches = []
        is_served = np.zeros(len(positions), dtype=bool)
        for buyer, indices, rows in self._by_buyer(positions):
            fit, noise, bias = self.fits[buyer]
            # Where the bias leaves little or no room, it is enough that the noise is small beside the bias.
            wanted_noise = np.maximum(radii[indices] - bias[rows], bias[rows] / 2)
            largest_ratio = (noise[rows] / np.maximum(wanted_noise, _TINY_NOISE)).max()
            growth = float(largest_ratio**2) - 1  # The noise falls as 1 / √count.
            fit_cost = fit.counts.sum() * growth
            if fit.is_outside_span.any() or 0 < fit_cost < direct_costs[indices].sum():
                count = math.ceil(fit.counts.sum() * min(growth, _MOST_GROWTH))
                next_rows = fit.next_rows(count, deadline)
                batches.append(Queries.of(self.designs[buyer].positions[next_rows]))
                is_served[indices] = True
        return Queries.joined(batches), is_served

    def _direct_costs(self, positions: Ints, radii: Floats, delta: float) -> Floats:
        """About how many more samples of its own each pair would need, to reach its radius without the model."""
        typical_radius = bounds.mixture_radius(
            np.array(_TYPICAL_COUNT), pairs=len(self.stats.pairs), delta=delta, scale=self.scale
        )
        wanted_noise = np.maximum(radii - self.stats.bias, _TINY_RADIUS)
        wanted_counts = _TYPICAL_COUNT * (typical_radius / wanted_noise) ** 2
        return np.asarray(np.maximum(wanted_counts - self.stats.counts[positions], 1.0))

    def hold_out_unplanned(self, deadline: Deadline, *, was_fitted: bool) -> None:
        """On resuming, hold out all the samples of each buyer whose fit is not the start of its planned order.

        That buyer's fit starts afresh. If the earlier run `was_fitted`, its share of δ is spent: that is a restart.
        """
        assert self.stats.held_out is not None
        unplanned = [design for design in self.designs.values() if not self._follows_plan(design, deadline)]
        if unplanned and was_fitted:
            self.stats.fit_restarts.append(self.stats.queries)
        for design in unplanned:
            counts, means, _ = moments_of(self.stats, design.positions)
            self.stats.held_out[:, design.positions] = HeldOutSums(counts, sums=counts * means)

    def _follows_plan(self, design: Design, deadline: Deadline) -> bool:
        """Whether a replay of the planned order reaches just the counts of the samples that are in the fit."""
        assert self.stats.held_out is not None
        fitted_counts = (self.stats.counts - HeldOutSums(*self.stats.held_out).counts)[design.positions]
        planned_counts = np.zeros(len(fitted_counts))
        any_means = np.zeros(len(fitted_counts))  # The order does not depend on the means.
        while planned_counts.sum() < fitted_counts.sum() and (planned_counts <= fitted_counts).all():
            deadline.check()
            remaining = int(fitted_counts.sum() - planned_counts.sum())
            fit = Fit(design.basis, planned_counts.copy(), any_means)
            rows = fit.next_rows(min(remaining, _REPLAYED_ROWS), deadline)
            np.add.at(planned_counts, rows[:remaining], 1)
        return np.array_equal(planned_counts, fitted_counts)

    def _by_buyer(self, positions: Ints) -> Iterator[tuple[int, Ints, Ints]]:
        """Each buyer of these pairs, the indices of its pairs within `positions`, and their rows in its design."""
        owners = self.stats.pairs.owners[positions]
        for indices in groups(owners):
            buyer = int(owners[indices[0]])
            yield buyer, indices, self._rows[positions[indices]]


def _noise_scale(stats: SufficientStatistics) -> float:
    """The stated noise scale, or else half the width of the range, which is a scale by Hoeffding's lemma."""
    if stats.noise_scale is not None:
        return stats.noise_scale
    low, high = stats.value_range or WHOLE_LINE
    return (high - low) / 2


def _designs(stats: SufficientStatistics, features: Features, deadline: Deadline) -> dict[int, Design]:
    """The design of each buyer that lists a bundle which is not empty."""
    pairs = stats.pairs
    designs = {}
    for buyer, listed in enumerate(pairs.by_buyer):
        positions = listed[pairs.sizes[listed] > 0]
        if len(positions) == 0:
            continue
        basis = orthonormal_basis(feature_matrix(features, pairs, buyer, positions, deadline), deadline)
        require(
            basis.condition_number < math.inf,
            f"buyer {pairs.buyers[buyer]!r}: its features are so nearly sums of each other that rounding would hide "
            "one; take out any large offset first, as by counting time from the sale's start",
        )
        rounding = max(_LEAST_ROUNDING, _ROUNDING_PER_CONDITION * basis.condition_number)
        designs[buyer] = Design(positions, basis.rows, rounding)
    return designs
