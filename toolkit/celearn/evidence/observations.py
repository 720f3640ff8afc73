"""The answers so far, as a count, a mean and a spread per pair. Memory does not grow with the answers."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from celearn.evidence.combined import Evidence
from celearn.evidence.model import Features
from celearn.evidence.per_pair import WithinRange, check_that_repeats_vary, pooled_deviation
from celearn.evidence.source import Intervals
from celearn.evidence.sufficient_statistics import (
    Choice,
    Range,
    SufficientStatistics,
    check_bias,
    check_scale,
    checked_range,
)
from celearn.market import ExtendedPairs, Name
from celearn.market.pairs import extended
from celearn.market.storage import extended_pairs_record, stored_extended_pairs, stored_spelling
from celearn.market.units import units_of
from noisy_markets import archive
from noisy_markets.archive import PathLike
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError, require

T = TypeVar("T")
_STORED_ARRAYS = {"tally": "statistics", "held_out": "held_out", "stated": "stated", "heads": "reply_hashes"}
"""The fields with a column for each pair, by their names in the archive."""
_OTHER_KEYWORDS = {"strays": "out_of_range", "heads": "reply_hashes"}


def _taking_other_keywords(cls: type[T]) -> type[T]:
    """Released programs may pass two of the fields under other names."""
    initialise = cls.__init__

    @wraps(initialise)
    def with_either_name(self: T, *arguments: Any, **keywords: Any) -> None:
        for other, name in _OTHER_KEYWORDS.items():
            if other in keywords:
                keywords[name] = keywords.pop(other)
        initialise(self, *arguments, **keywords)

    cls.__init__ = with_either_name  # type: ignore[method-assign, assignment]
    return cls


@_taking_other_keywords
@dataclass(frozen=True, eq=False)
class Observations(SufficientStatistics):
    """The answers so far, as a count, a mean and a spread for each pair. Memory does not grow with the answers.

    Get them from `read_observations`, from `learn(...).observations` or from `load`.

    Attributes:
        pairs: The (buyer, bundle) pairs that the answers are about.
        value_range: The lowest and the highest possible answer, or None if that was not stated.
        noise_scale: The stated size of the noise, or None.
        bias: How far a pair's answers are stated to be from its value on average, at most.

    Example:
        >>> answers = celearn.read_observations("examples/observations.csv", (0, 100))
        >>> answers.queries
        528
    """

    reply_hashes: NDArray[np.uint64] | None = field(default=None, repr=False)
    openings: list[Floats] = field(default_factory=list, repr=False)
    """These two let `learn` notice a simulator that repeats itself."""
    least_scale: float = field(default=0.0, repr=False, kw_only=True)
    """The largest noise scale that an earlier run stated."""

    @property
    def heads(self) -> NDArray[np.uint64] | None:
        """Another name for `reply_hashes`."""
        return self.reply_hashes

    @property
    def strays(self) -> list[tuple[int, float, bool]]:
        """Another name for `out_of_range`."""
        return self.out_of_range

    @classmethod
    def none(cls, pairs: ExtendedPairs, value_range: Range | None, noise_scale: float | None = None) -> Self:
        """Start with no answers.

        Args:
            pairs: The `pairs` of a market.
            value_range: The lowest and the highest possible answer, or None.
            noise_scale: The size of the noise, as in `learn`, or None.

        Returns:
            Observations to `add` answers to.

        Example:
            >>> celearn.Observations.none(celearn.Market.from_matrix([[5, 3]]).pairs, (0, 10)).queries
            0
        """
        check_scale(noise_scale)
        value_range = None if value_range is None else checked_range(value_range)
        return cls(extended(pairs), value_range, np.zeros((3, len(pairs))), noise_scale)

    @classmethod
    def from_answers(cls, pairs: ExtendedPairs, value_range: Range | None, positions: Ints, answers: Floats) -> Self:
        """Tally a list of answers.

        Args:
            pairs: The `pairs` of a market.
            value_range: The lowest and the highest possible answer, or None.
            positions: For each answer, the position of its pair.
            answers: The answers.

        Returns:
            The observations.

        Example:
            >>> pairs = celearn.Market.from_matrix([[5, 3]]).pairs
            >>> celearn.Observations.from_answers(pairs, (0, 10), [0, 0, 1], [4, 6, 3]).means
            array([5., 3.])
        """
        observations = cls.none(pairs, value_range)
        answers = np.asarray(answers, dtype=float)
        low, high = observations.value_range or (-math.inf, math.inf)
        inside = np.isfinite(answers) & (low <= answers) & (answers <= high)
        require(bool(inside.all()), "every answer must be a finite number within the value range")
        counts, means, squares = observations.statistics
        counts[:] = np.bincount(positions, minlength=len(pairs))
        # Sums about one of the pair's own answers lose no digits to a large offset.
        means[positions] = answers
        means += np.bincount(positions, answers - means[positions], len(pairs)) / np.maximum(counts, 1)
        squares[:] = np.bincount(positions, (answers - means[positions]) ** 2, len(pairs))
        return observations

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` or a checkpoint wrote, in this release or an earlier one.

        Args:
            path: The file.

        Returns:
            The observations.

        Example:
            >>> celearn.read_observations("examples/observations.csv", (0, 100)).save("answers.npz")
            >>> celearn.Observations.load("answers.npz").queries
            528
        """
        [record] = archive.read(path, "observations")
        fields = record.fields
        arrays: dict[str, Any] = {name: record.arrays.get(stored) for stored, name in _STORED_ARRAYS.items()}
        if "chosen" in record.arrays:
            arrays["choices"] = list(map(Choice, record.arrays["prices"], record.arrays["chosen"].tolist()))
        return cls(
            demand_error=fields.get("demand_error", 0.0),
            pairs=stored_extended_pairs(record),
            value_range=fields["value_range"] and tuple(fields["value_range"]),
            noise_scale=fields.get("noise_scale"),
            out_of_range=[(position, answer, held) for position, answer, held in fields.get("strays", [])],
            bias=fields.get("bias", 0.0),
            least_scale=fields.get("least_scale", 0.0),
            fit_restarts=fields.get("fit_restarts", []),
            openings=[np.array(opening) for opening in fields.get("openings", [])],
            **arrays,
        )

    def save(self, path: PathLike) -> None:
        """Write the observations to a file, whole or not at all.

        Args:
            path: The file. Names that are text, numbers or tuples keep their type, and others are saved as text.

        Example:
            >>> celearn.read_observations("examples/observations.csv", (0, 100)).save("answers.npz")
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
        arrays = {stored: getattr(self, name) for stored, name in _STORED_ARRAYS.items()}
        present = {stored: array for stored, array in arrays.items() if array is not None}
        if self._demands is not None:
            present["prices"], present["chosen"], fields["demand_error"] = self._demands
        archive.write(path, "observations", [extended_pairs_record(self.pairs, fields, **present)])

    def ends(self, positions: Ints, *, pairs: int, delta: float) -> tuple[Floats, Floats]:
        """Bound some values from the value range alone.

        Args:
            positions: The positions of the pairs to bound.
            pairs: How many pairs share the chance of failing.
            delta: The chance that any of those pairs' intervals ever fails.

        Returns:
            The lower ends and the upper ends.

        Example:
            >>> answers = celearn.Observations.none(celearn.Market.from_matrix([[5]]).pairs, (0, 10))
            >>> answers.ends([0], pairs=1, delta=0.05)
            (array([0.]), array([10.]))
        """
        return WithinRange(self, pairs).ends(positions, delta)[:2]

    def intervals(
        self,
        delta: float,
        *,
        update: tuple[Intervals, Ints] | None = None,
        features: Features | None = None,
        model_error: float = 0.0,
        only_listed: bool = False,
    ) -> Intervals:
        """Work out an interval for every value. The intervals stay valid however often you look.

        Args:
            delta: The chance that any interval ever fails.
            update: Earlier intervals and the positions of the pairs asked since, to save time.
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
        """Copy the answers for a new run.

        Args:
            pairs: The same pairs, perhaps in another order.
            value_range: The same range. It may widen only after an answer fell outside it.
            noise_scale: The largest scale stated so far, or a larger one, or None. If repeats have never differed, it
                may also be 0.
            bias: The same bias, which is the default, or a larger one.

        Returns:
            The copy.

        Example:
            >>> answers = celearn.read_observations("examples/observations.csv", (0, 100))
            >>> answers.carried_to(answers.pairs, (0, 100), noise_scale=5).noise_scale
            5
        """
        check_scale(noise_scale)
        pairs = extended(pairs)
        least_scale = max(self.least_scale, self.noise_scale or 0)
        # A scale of 0 claims no probability. It is the cure for repeats that never differed.
        may_be_zero = self.noise_scale == 0 or pooled_deviation(self) == 0
        require(
            noise_scale is None or noise_scale >= least_scale or (noise_scale == 0 and may_be_zero),
            f"the saved answers have noise_scale={least_scale}; resume with at least that, or start afresh",
        )
        bias = self.bias if bias is None else bias
        check_bias(bias)
        require(
            bias >= self.bias, f"the saved answers have bias={self.bias}; resume with at least that, or start afresh"
        )
        require(
            self.choices is None or pairs is self.pairs,
            "answers from learn_from_demand keep the order of their pairs; pass their own `pairs`",
        )
        order = np.arange(len(pairs)) if pairs.is_same(self.pairs) else _reordering(self.pairs, pairs)
        moved = np.argsort(order)
        arrays = {name: getattr(self, name) for name in _STORED_ARRAYS.values()}
        reordered = {name: array.take(order, axis=-1) for name, array in arrays.items() if array is not None}
        copy = replace(
            self,
            pairs=pairs,
            noise_scale=noise_scale,
            least_scale=least_scale,
            bias=bias,
            fit_restarts=list(self.fit_restarts),
            choices=None if self.choices is None else list(self.choices),
            out_of_range=[(int(moved[position]), answer, held) for position, answer, held in self.out_of_range],
            openings=[np.array([moved[positions.astype(np.intp)], answers]) for positions, answers in self.openings],
            **reordered,
        )
        return copy.with_range(None if value_range is None else checked_range(value_range))


def _reordering(saved: ExtendedPairs, wanted: ExtendedPairs) -> Ints:
    """Where each wanted pair is among the saved ones. A saved name may have become text."""
    for spelling in (stored_spelling, str):
        old, new = _by_name(saved, spelling), _by_name(wanted, spelling)
        if old.keys() == new.keys() and len(new) == len(wanted) == len(saved):
            return np.array([old[pair] for pair in new])
    raise InputError("the saved answers are for other pairs; resume with the same pairs or start afresh")


def _by_name(pairs: ExtendedPairs, spelling: Callable[[Name], str]) -> dict[Hashable, int]:
    positions: dict[Hashable, int] = {}
    for position, (buyer, bundle) in enumerate(pairs):
        goods = frozenset((spelling(good), units) for good, units in units_of(bundle).items())
        positions[spelling(buyer), goods] = position
    return positions
