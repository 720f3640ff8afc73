"""The answers so far, as a count, a mean and a spread per pair. Memory does not grow with the answers."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from celearn.evidence.bounds import betting_interval
from celearn.evidence.intervals import Intervals
from celearn.market import MAX_VALUE, Market, Pairs
from celearn.market.storage import pairs_record, stored_pairs
from celearn.support import archive
from celearn.support.arrays import Floats, Ints
from celearn.support.errors import InputError, require
from celearn.support.files import PathLike

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Observations:
    """A tally of answers that all lie in `value_range`."""

    pairs: Pairs
    value_range: Range
    _tally: Floats = field(repr=False)
    """Rows: count, mean, sum of squared deviations. One array, so that an interrupt cannot split an update."""

    @classmethod
    def none(cls, pairs: Pairs, value_range: Range) -> Self:
        """No answers yet."""
        return cls(pairs, checked_range(value_range), np.zeros((3, len(pairs))))

    @classmethod
    def from_answers(cls, pairs: Pairs, value_range: Range, positions: Ints, answers: Floats) -> Self:
        """The tally of `answers[k]` for the pair at `positions[k]`."""
        counts = np.bincount(positions, minlength=len(pairs))
        means = np.bincount(positions, answers, minlength=len(pairs)) / np.maximum(counts, 1)
        squares = np.bincount(positions, (answers - means[positions]) ** 2, minlength=len(pairs))
        return cls(pairs, checked_range(value_range), np.array([counts, means, squares], dtype=float))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote."""
        [record] = archive.read(path, "observations")
        low, high = record.fields["value_range"]
        return cls(stored_pairs(record), (low, high), record.arrays["tally"])

    def save(self, path: PathLike) -> None:
        """Write the tally atomically, for `learn(..., resume=Observations.load(path))`."""
        record = pairs_record(self.pairs, {"value_range": self.value_range}, tally=self._tally)
        archive.write(path, "observations", [record])

    @property
    def counts(self) -> Floats:
        """How many answers each pair has."""
        return np.array(self._tally[0])

    @property
    def means(self) -> Floats:
        """Each pair's mean answer; the bottom of the range if it has none, and 0 for the empty bundle."""
        means = np.where(self._tally[0] > 0, self._tally[1], self.value_range[0])
        means[self.pairs.empty] = 0.0
        return means

    @property
    def queries(self) -> int:
        """How many answers there are in all."""
        return int(self._tally[0].sum())

    def add(self, positions: Ints, answers: Floats) -> None:
        """Merge one row of `answers` into each of the distinct pairs at `positions`."""
        counts, means, squares = self._tally[:, positions]
        added = answers.shape[1]
        new_means = np.einsum("ij->i", answers) / added
        deviations = answers - new_means[:, None]
        shift, share = new_means - means, added / (counts + added)
        squares += np.einsum("ij,ij->i", deviations, deviations) + shift**2 * counts * share
        self._tally[:, positions] = (counts + added, means + shift * share, squares)

    def ends(self, positions: Ints, *, pairs: int, delta: float) -> tuple[Floats, Floats]:
        """The betting interval at `positions`, when δ is shared among this many `pairs`."""
        counts, means, squares = self._tally.take(positions, axis=1)
        variances = squares / np.maximum(counts, 1)
        return betting_interval(counts, means, variances, pairs=pairs, delta=delta, value_range=self.value_range)

    def intervals(self, delta: float, *, update: tuple[Intervals, Ints] | None = None) -> Intervals:
        """Intervals that hold at every look. `update` gives earlier ones and the pairs asked since."""
        check_delta(delta)
        unknown = np.flatnonzero(self.pairs.sizes)
        if update is None:
            lower, upper, changed = np.zeros(len(self.pairs)), np.zeros(len(self.pairs)), unknown
        else:
            lower, upper, changed = update[0].lower.copy(), update[0].upper.copy(), update[1]
        lower[changed], upper[changed] = self.ends(changed, pairs=len(unknown), delta=delta)
        return Intervals(Market(self.pairs, self.means), lower, upper, delta)

    def carried_to(self, pairs: Pairs, value_range: Range) -> "Observations":
        """A copy for the same pairs, perhaps listed in another order."""
        require(
            checked_range(value_range) == self.value_range,
            f"the saved answers have value_range={self.value_range}; resume with that range or start afresh",
        )
        if pairs.is_same(self.pairs):
            return Observations(pairs, self.value_range, self._tally.copy())
        saved, wanted = _as_text(self.pairs), _as_text(pairs)
        if saved.keys() != wanted.keys() or len(wanted) != len(pairs):
            raise InputError("the saved answers are for other pairs; resume with the same pairs or start afresh")
        return Observations(pairs, self.value_range, self._tally[:, [saved[pair] for pair in wanted]])


def checked_range(value_range: Range) -> Range:
    """`value_range` as two floats, or an error."""
    try:
        low, high = map(float, value_range)
    except (TypeError, ValueError):
        low = high = math.nan
    require(
        -MAX_VALUE <= low < high <= MAX_VALUE,
        f"the value range must be two finite numbers, low then high, not {value_range}",
    )
    return low, high


def check_delta(delta: float) -> None:
    """Refuse a failure probability outside (0, 1)."""
    require(1e-200 < delta < 1, f"delta must lie between 0 and 1, not {delta}")


def _as_text(pairs: Pairs) -> dict[tuple[str, frozenset[str]], int]:
    return {(str(buyer), frozenset(map(str, bundle))): k for k, (buyer, bundle) in enumerate(pairs)}
