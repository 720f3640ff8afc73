"""The answers so far, as a count, a mean and a spread per pair. Memory does not grow with the answers."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from celearn.evidence.combined import Evidence
from celearn.evidence.features import Features
from celearn.evidence.intervals import Intervals
from celearn.evidence.per_pair import WithinRange
from celearn.evidence.tally import Range, Tally, check_scale, checked_range
from celearn.market import Pairs
from celearn.market.storage import pairs_record, stored_pairs
from celearn.market.units import units_of
from celearn.support import archive
from celearn.support.arrays import Floats, Ints
from celearn.support.errors import InputError, require
from celearn.support.files import PathLike

_BY_PAIR = ("held_out", "stated", "heads")


@dataclass(frozen=True, eq=False)
class Observations(Tally):
    """A tally that can be saved, resumed and turned into intervals."""

    heads: NDArray[np.uint64] | None = field(default=None, repr=False)
    openings: list[Floats] = field(default_factory=list, repr=False)
    """These two let `learn` notice a simulator that repeats itself."""

    @classmethod
    def none(cls, pairs: Pairs, value_range: Range | None, noise_scale: float | None = None) -> Self:
        """No answers yet."""
        check_scale(noise_scale)
        value_range = None if value_range is None else checked_range(value_range)
        return cls(pairs, value_range, np.zeros((3, len(pairs))), noise_scale)

    @classmethod
    def from_answers(cls, pairs: Pairs, value_range: Range | None, positions: Ints, answers: Floats) -> Self:
        """The tally of `answers[k]` for the pair at `positions[k]`."""
        found = cls.none(pairs, value_range)
        low, high = found.value_range or (-math.inf, math.inf)
        inside = np.isfinite(answers) & (low <= np.asarray(answers)) & (np.asarray(answers) <= high)
        require(bool(inside.all()), "every answer must be a finite number within the value range")
        counts, means, squares = found._tally
        counts[:], means[positions] = np.bincount(positions, minlength=len(pairs)), answers
        # Sums about one of the pair's own answers lose no digits to a large offset.
        means += np.bincount(positions, answers - means[positions], len(pairs)) / np.maximum(counts, 1)
        squares[:] = np.bincount(positions, (answers - means[positions]) ** 2, len(pairs))
        return found

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote, in this release or an earlier one."""
        [record] = archive.read(path, "observations")
        fields, arrays = record
        extras: dict[str, Any] = {name: arrays.get(name) for name in _BY_PAIR}
        return cls(
            stored_pairs(record),
            fields["value_range"] and tuple(fields["value_range"]),
            arrays["tally"],
            fields.get("noise_scale"),
            strays=[(position, answer, held) for position, answer, held in fields.get("strays", [])],
            openings=list(map(np.array, fields.get("openings", []))),
            **extras,
        )

    def save(self, path: PathLike) -> None:
        """Write the tally atomically, for `learn(..., resume=Observations.load(path))`."""
        scale = None if self.noise_scale is None else float(self.noise_scale)
        fields = {"value_range": self.value_range, "noise_scale": scale, "strays": self.strays}
        fields["openings"] = [opening.tolist() for opening in self.openings]
        arrays = {name: array for name in _BY_PAIR if (array := getattr(self, name)) is not None}
        archive.write(path, "observations", [pairs_record(self.pairs, fields, tally=self._tally, **arrays)])

    def ends(self, positions: Ints, *, pairs: int, delta: float) -> tuple[Floats, Floats]:
        """The betting interval at `positions`, when δ is shared among this many `pairs`."""
        return WithinRange(self, pairs).ends(positions, delta)[:2]

    def intervals(
        self,
        delta: float,
        *,
        update: tuple[Intervals, Ints] | None = None,
        features: Features | None = None,
        model_error: float = 0.0,
    ) -> Intervals:
        """Intervals that hold at every look. `update` gives earlier ones and the pairs asked since."""
        return Evidence(self, delta, features, model_error, earlier=update).intervals

    def carried_to(self, pairs: Pairs, value_range: Range | None, noise_scale: float | None = None) -> Self:
        """A copy for the same pairs, perhaps listed in another order, under assumptions that they allow."""
        check_scale(noise_scale)
        require(
            noise_scale is None or noise_scale >= (self.noise_scale or 0),
            f"the saved answers have noise_scale={self.noise_scale}; resume with at least that, or start afresh",
        )
        order = np.arange(len(pairs)) if pairs.is_same(self.pairs) else _reordering(self.pairs, pairs)
        moved = np.argsort(order)
        arrays: dict[str, Any] = {
            name: array.take(order, axis=-1)
            for name in ("_tally", *_BY_PAIR)
            if (array := getattr(self, name)) is not None
        }
        copy = replace(
            self,
            pairs=pairs,
            noise_scale=noise_scale,
            strays=[(int(moved[position]), answer, held) for position, answer, held in self.strays],
            openings=[np.array([moved[positions.astype(np.intp)], answers]) for positions, answers in self.openings],
            **arrays,
        )
        return copy.with_range(None if value_range is None else checked_range(value_range))


def _reordering(saved: Pairs, wanted: Pairs) -> Ints:
    """Where each wanted pair is among the saved ones. Saved names are text."""
    old, new = (
        {(str(b), frozenset((str(good), n) for good, n in units_of(s).items())): k for k, (b, s) in enumerate(pairs)}
        for pairs in (saved, wanted)
    )
    if old.keys() != new.keys() or len(new) != len(wanted):
        raise InputError("the saved answers are for other pairs; resume with the same pairs or start afresh")
    return np.array([old[pair] for pair in new])
