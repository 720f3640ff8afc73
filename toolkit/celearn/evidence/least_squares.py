"""One buyer's least-squares fit, and the order in which to ask its bundles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celearn.support.deadline import NEVER, Deadline
from noisy_markets.arrays import Bools, Floats, Ints, first_true

_RANK = 1e-10
_DEPENDENT = 1e-13
_MOST_MAGNIFIED = 1e11
_SPAN = 1e-8
_CHUNK = 2**14


def orthonormal(features: Floats, deadline: Deadline = NEVER) -> tuple[Floats, float]:
    """A basis of the same model, in which no feature's unit or overlap with others harms the arithmetic.

    With it comes the factor by which that magnifies the features' rounding. The factor is infinite if a feature
    that is nearly a sum of others cannot be told from one that is.
    """
    units = np.maximum(np.maximum(features.max(axis=0, initial=0.0), -features.min(axis=0, initial=0.0)), 1e-300)
    triangles = [np.linalg.qr(chunk / units, mode="r") for chunk in in_chunks(features, deadline)]
    _, sizes, directions = np.linalg.svd(np.vstack(triangles), full_matrices=False)
    kept = sizes > _DEPENDENT * sizes.max(initial=0.0)
    magnification = float(sizes[0] / sizes[kept][-1]) if kept.any() else 1.0
    # Powers of a number that varies little fade one after another, so a weak direction betrays a lost one.
    if magnification > (_MOST_MAGNIFIED if kept.all() else _MOST_MAGNIFIED**0.5):
        magnification = math.inf
    change = directions[kept].T / sizes[kept]
    return np.vstack([chunk / units @ change for chunk in in_chunks(features, deadline)]), magnification


def in_chunks(rows: Floats, deadline: Deadline) -> Iterator[Floats]:
    """Some rows at a time, until the deadline raises OutOfTimeError."""
    for start in range(0, len(rows), _CHUNK):
        if start:
            deadline.check()
        yield rows[start : start + _CHUNK]


class _Factors(NamedTuple):
    whitening: Floats
    """V^(−1/2), on the span of the rows asked."""
    complement: Floats
    """A basis of what lies outside that span."""
    from_means: Floats
    """The map from the means to the whitened coefficients."""


@dataclass(frozen=True)
class Fit:
    """The fit to `counts[k]` answers with mean `means[k]` at row k of the `basis`. V is Σ φφᵀ over the answers."""

    basis: Floats
    counts: Floats
    means: Floats

    @cached_property
    def asked(self) -> Ints:
        """The rows with answers."""
        return np.flatnonzero(self.counts)

    @property
    def rank(self) -> int:
        """The dimension of the span of the rows asked."""
        return len(self._factors.from_means)

    @cached_property
    def values(self) -> Floats:
        """The fitted value of every row."""
        return self.values_for(self.means)

    def values_for(self, means: Floats) -> Floats:
        """The fitted values if the same answers had other means."""
        return np.asarray(self._whitened @ (self._factors.from_means @ means[self.asked]))

    @cached_property
    def leverages(self) -> Floats:
        """φᵀV⁻¹φ of every row."""
        return _squares(self._whitened)

    @cached_property
    def outside(self) -> Bools:
        """The rows outside the span of those asked, about which the fit says nothing."""
        if self.rank == self.basis.shape[1]:
            return np.zeros(len(self.basis), dtype=bool)
        return _squares(self.basis @ self._factors.complement) > _SPAN**2 * _squares(self.basis)

    @cached_property
    def amplification(self) -> Floats:
        """1 + Σ_t |φᵀV⁻¹φ_t|: how far a model error of 1 can move each row's value from its fit."""
        chunks = (self._whitened[start : start + _CHUNK] for start in range(0, len(self.basis), _CHUNK))
        return np.concatenate([1 + np.abs(chunk @ self._factors.from_means).sum(axis=1) for chunk in chunks])

    def next_rows(self, count: int, deadline: Deadline = NEVER) -> Ints:
        """Rows that complete the span, or else `count` rows that each have the largest leverage in their turn.

        No answer enters here, which is what lets a bound for fixed designs hold. The deadline may cut the list short.
        """
        if self.outside.any():
            # Each row chosen is projected out altogether, as in Gram–Schmidt.
            points, ridge = self.basis @ self._factors.complement, 0.0
            count = points.shape[1]
        else:
            # Each row chosen adds one answer to V, whose inverse follows by Sherman–Morrison.
            points, ridge = self._whitened, 1.0
        sizes = _squares(points)
        inverse = np.eye(points.shape[1])
        rows = []
        for _ in range(count):
            row = first_true(sizes >= (1 - 1e-9) * sizes.max())  # Rounding must not break ties.
            rows.append(row)
            if deadline.left == 0:
                break
            step = inverse @ points[row]
            step /= np.sqrt(points[row] @ step + ridge)
            sizes -= (points @ step) ** 2
            inverse -= np.outer(step, step)
        return np.array(rows, dtype=np.intp)

    @cached_property
    def _whitened(self) -> Floats:
        return np.asarray(self.basis @ self._factors.whitening)

    @cached_property
    def _factors(self) -> _Factors:
        roots = np.sqrt(self.counts[self.asked])
        design = roots[:, None] * self.basis[self.asked]
        left, sizes, right = np.linalg.svd(design, full_matrices=len(design) < design.shape[1])
        rank = int(np.count_nonzero(sizes > _RANK * sizes.max(initial=0.0)))
        return _Factors(right[:rank].T / sizes[:rank], right[rank:].T, left[:, :rank].T * roots)


def _squares(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))
