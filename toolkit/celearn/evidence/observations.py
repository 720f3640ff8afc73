"""`Observations`: the sufficient statistics of the samples as a public class, which can be saved and resumed."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from celearn.evidence.combined import Evidence
from celearn.evidence.features import Features
from celearn.evidence.intervals import Intervals
from celearn.evidence.per_pair import BettingSource
from celearn.evidence.repeats import check_that_repeats_vary, pooled_deviation
from celearn.evidence.sufficient_statistics import (
    WHOLE_LINE,
    DemandResponse,
    Moments,
    Range,
    SufficientStatistics,
    check_bias,
    check_scale,
    checked_range,
    demand_responses,
    moments_of,
)
from celearn.market import ExtendedPairs, Name
from celearn.market.pairs import extended
from celearn.market.storage import extended_pairs_record, stored_extended_pairs, stored_spelling
from celearn.market.units import units_of
from noisy_markets import archive
from noisy_markets.archive import PathLike
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError, require

_ARRAY_KEYS = {"statistics": "tally", "held_out": "held_out", "stated": "stated", "reply_hashes": "heads"}
"""The attributes that have a column for each pair, and the key of each in a stored file."""


@dataclass(frozen=True, eq=False)
class Observations(SufficientStatistics):
    """The samples so far, as each pair's count, mean and sum of squared deviations. Memory does not grow with them.

    Get them from `read_observations`, from `learn(...).observations` or from `load`.

    Attributes:
        pairs: The (buyer, bundle) pairs that the samples are about.
        value_range: The lowest and the highest possible sample, or None if that was not stated.
        noise_scale: The stated size of the noise, or None.
        bias: How far a pair's samples are stated to be from its value on average, at most.

    Example:
        >>> samples = celearn.read_observations("examples/observations.csv", (0, 100))
        >>> samples.queries
        528
    """

    reply_hashes: NDArray[np.uint64] | None = field(default=None, repr=False)
    """A hash of each pair's first batch of samples, by which `learn` notices an oracle that replays its noise."""
    openings: list[Floats] = field(default_factory=list, repr=False)
    """For the same purpose, the first samples of each recent run, as a row of positions and a row of samples."""
    least_scale: float = field(default=0.0, repr=False, kw_only=True)
    """The least noise scale that a resumed run may state, which is the largest that an earlier run stated."""

    @classmethod
    def none(cls, pairs: ExtendedPairs, value_range: Range | None, noise_scale: float | None = None) -> Self:
        """Start with no samples.

        Args:
            pairs: The `pairs` of a market.
            value_range: The lowest and the highest possible sample, or None.
            noise_scale: The size of the noise, as in `learn`, or None.

        Returns:
            Observations to `add` samples to.

        Example:
            >>> celearn.Observations.none(celearn.Market.from_matrix([[5, 3]]).pairs, (0, 10)).queries
            0
        """
        check_scale(noise_scale)
        if value_range is not None:
            value_range = checked_range(value_range)
        statistics = np.zeros((len(Moments._fields), len(pairs)))
        return cls(extended(pairs), value_range, statistics, noise_scale)

    @classmethod
    def from_answers(cls, pairs: ExtendedPairs, value_range: Range | None, positions: Ints, answers: Floats) -> Self:
        """Compute the sufficient statistics of a list of samples.

        Args:
            pairs: The `pairs` of a market.
            value_range: The lowest and the highest possible sample, or None.
            positions: For each sample, the position of its pair.
            answers: The samples.

        Returns:
            The observations.

        Example:
            >>> pairs = celearn.Market.from_matrix([[5, 3]]).pairs
            >>> celearn.Observations.from_answers(pairs, (0, 10), [0, 0, 1], [4, 6, 3]).means
            array([5., 3.])
        """
        observations = cls.none(pairs, value_range)
        samples = np.asarray(answers, dtype=float)
        low, high = observations.value_range or WHOLE_LINE
        is_valid = np.isfinite(samples) & (low <= samples) & (samples <= high)
        require(bool(is_valid.all()), "every sample must be a finite number within the value range")

        counts, means, squares = moments_of(observations)  # These are views, which the next lines fill in.
        counts[:] = np.bincount(positions, minlength=len(pairs))
        # Each mean starts as one of the pair's own samples, so that a large offset costs no digits.
        means[positions] = samples
        means += np.bincount(positions, samples - means[positions], len(pairs)) / np.maximum(counts, 1)
        squares[:] = np.bincount(positions, (samples - means[positions]) ** 2, len(pairs))
        return observations

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` or a checkpoint wrote, in this release or an earlier one.

        Args:
            path: The file.

        Returns:
            The observations.

        Example:
            >>> celearn.read_observations("examples/observations.csv", (0, 100)).save("samples.npz")
            >>> celearn.Observations.load("samples.npz").queries
            528
        """
        [record] = archive.read(path, "observations")
        fields = record.fields
        arrays: dict[str, Any] = {name: record.arrays.get(key) for name, key in _ARRAY_KEYS.items()}
        value_range = fields["value_range"]
        choices = None
        if "chosen" in record.arrays:
            responses = zip(record.arrays["prices"], record.arrays["chosen"].tolist(), strict=True)
            choices = [DemandResponse(prices, position) for prices, position in responses]
        # Files of earlier releases lack the fields that have a default here.
        return cls(
            pairs=stored_extended_pairs(record),
            value_range=None if value_range is None else tuple(value_range),
            noise_scale=fields.get("noise_scale"),
            out_of_range=[tuple(entry) for entry in fields.get("strays", [])],
            bias=fields.get("bias", 0.0),
            least_scale=fields.get("least_scale", 0.0),
            fit_restarts=fields.get("fit_restarts", []),
            openings=[np.array(opening) for opening in fields.get("openings", [])],
            choices=choices,
            demand_error=fields.get("demand_error", 0.0),
            **arrays,
        )

    def save(self, path: PathLike) -> None:
        """Write the observations to a file, whole or not at all.

        Args:
            path: The file. Names that are text, numbers or tuples keep their type, and others are saved as text.

        Example:
            >>> celearn.read_observations("examples/observations.csv", (0, 100)).save("samples.npz")
        """
        fields = {
            "value_range": self.value_range,
            "noise_scale": None if self.noise_scale is None else float(self.noise_scale),
            "bias": float(self.bias),
            "least_scale": float(self.least_scale),
            "fit_restarts": self.fit_restarts,
            "strays": self.out_of_range,
            "openings": [opening.tolist() for opening in self.openings],
        }
        arrays = {_ARRAY_KEYS[name]: array for name, array in self._arrays_by_pair().items()}
        responses = demand_responses(self)
        if responses is not None:
            arrays["prices"] = responses.prices
            arrays["chosen"] = responses.chosen
            fields["demand_error"] = responses.error
        archive.write(path, "observations", [extended_pairs_record(self.pairs, fields, **arrays)])

    def ends(self, positions: Ints, *, pairs: int, delta: float) -> tuple[Floats, Floats]:
        """Compute confidence bounds on some values from the value range alone, by the betting confidence sequence.

        Args:
            positions: The positions of the pairs to bound.
            pairs: How many pairs share the chance of failing.
            delta: The chance that any of those pairs' intervals ever fails.

        Returns:
            The lower bounds and the upper bounds.

        Example:
            >>> samples = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> samples.ends([0], pairs=1, delta=0.05)
            (array([0.]), array([10.]))
        """
        bounds = BettingSource(self, pair_count=pairs).confidence_bounds(positions, delta)
        return bounds.lower, bounds.upper

    def intervals(
        self,
        delta: float,
        *,
        update: tuple[Intervals, Ints] | None = None,
        features: Features | None = None,
        model_error: float = 0.0,
        only_listed: bool = False,
    ) -> Intervals:
        """Work out a confidence interval for every value. The intervals stay valid however often you look.

        Args:
            delta: The chance that any interval ever fails.
            update: Earlier intervals and the positions of the pairs sampled since, to save time.
            features: A model of the values, as in `learn`.
            model_error: How far a value may be from that model.
            only_listed: Whether only the listed bundles can be won, as in `learn`.

        Returns:
            `Intervals`, for `certify` and `welfare_gap`.

        Example:
            >>> celearn.read_observations("examples/observations.csv", (0, 100)).intervals(0.05).bounded
            True
        """
        check_that_repeats_vary(self)
        return Evidence(self, delta, features, model_error, earlier=update, only_listed=only_listed).intervals

    def carried_to(
        self,
        pairs: ExtendedPairs,
        value_range: Range | None,
        noise_scale: float | None = None,
        *,
        bias: float | None = None,
    ) -> Self:
        """Copy the samples for a new run.

        Args:
            pairs: The same pairs, perhaps in another order.
            value_range: The same range, or None. It may widen only after a sample fell outside it.
            noise_scale: The largest scale stated so far, or a larger one, or None. If repeats have never differed, it
                may also be 0.
            bias: The same bias, which is the default, or a larger one.

        Returns:
            The copy.

        Example:
            >>> samples = celearn.read_observations("examples/observations.csv", (0, 100))
            >>> samples.carried_to(samples.pairs, (0, 100), noise_scale=5).noise_scale
            5
        """
        check_scale(noise_scale)
        pairs = extended(pairs)
        least_scale = max(self.least_scale, self.noise_scale or 0)
        self._check_resumed_scale(noise_scale, least_scale)
        if bias is None:
            bias = self.bias
        check_bias(bias)
        require(
            bias >= self.bias, f"the saved samples have bias={self.bias}; resume with at least that, or start afresh"
        )
        require(
            self.choices is None or pairs is self.pairs,
            "samples from learn_from_demand keep the order of their pairs; pass their own `pairs`",
        )
        copy = replace(self._copy_in_order_of(pairs), noise_scale=noise_scale, least_scale=least_scale, bias=bias)
        if value_range is not None:
            value_range = checked_range(value_range)
        return copy.with_range(value_range)

    def _check_resumed_scale(self, noise_scale: float | None, least_scale: float) -> None:
        """Refuse a smaller scale than was stated before, since a scale chosen after the samples guarantees nothing."""
        if noise_scale is None or noise_scale >= least_scale:
            return
        # A scale of 0 claims no probability, and is what the user is told to state if repeats have never differed.
        may_be_zero = self.noise_scale == 0 or pooled_deviation(self) == 0
        require(
            noise_scale == 0 and may_be_zero,
            f"the saved samples have noise_scale={least_scale}; resume with at least that, or start afresh",
        )

    def _copy_in_order_of(self, pairs: ExtendedPairs) -> Self:
        """A copy that shares no array or list that a run changes, for the same pairs in the order of `pairs`."""
        old_positions = _saved_positions(self.pairs, pairs)
        new_positions = np.argsort(old_positions)
        arrays: dict[str, Any] = {}
        for name, array in self._arrays_by_pair().items():
            arrays[name] = array.take(old_positions, axis=-1)
        out_of_range = []
        for position, sample, is_held_out in self.out_of_range:
            out_of_range.append((int(new_positions[position]), sample, is_held_out))
        openings = []
        for positions, samples in self.openings:
            openings.append(np.array([new_positions[positions.astype(np.intp)], samples]))
        return replace(
            self,
            pairs=pairs,
            fit_restarts=list(self.fit_restarts),
            choices=None if self.choices is None else list(self.choices),
            out_of_range=out_of_range,
            openings=openings,
            **arrays,
        )

    def _arrays_by_pair(self) -> dict[str, NDArray[Any]]:
        """The attributes that have a column for each pair, without those that are None."""
        arrays = {name: getattr(self, name) for name in _ARRAY_KEYS}
        return {name: array for name, array in arrays.items() if array is not None}


def _saved_positions(saved: ExtendedPairs, wanted: ExtendedPairs) -> Ints:
    """The position of each wanted pair among the saved pairs."""
    if wanted.is_same(saved):
        return np.arange(len(wanted))
    for spelling in (stored_spelling, str):  # A name may have become text when it was saved.
        saved_by_name = _positions_by_name(saved, spelling)
        wanted_by_name = _positions_by_name(wanted, spelling)
        are_distinct = len(wanted_by_name) == len(wanted) == len(saved)
        if are_distinct and saved_by_name.keys() == wanted_by_name.keys():
            return np.array([saved_by_name[name] for name in wanted_by_name])
    raise InputError("the saved samples are for other pairs; resume with the same pairs or start afresh")


def _positions_by_name(pairs: ExtendedPairs, spelling: Callable[[Name], str]) -> dict[Hashable, int]:
    """The position of each pair, under the spelling of its buyer and of the goods in its bundle."""
    positions: dict[Hashable, int] = {}
    for position, (buyer, bundle) in enumerate(pairs):
        goods = frozenset((spelling(good), units) for good, units in units_of(bundle).items())
        positions[spelling(buyer), goods] = position
    return positions
