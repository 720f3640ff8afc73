"""One buyer's least-squares fit, and the order in which to sample its bundles.

Each bundle is a row φ of features. V = Σ φₜφₜᵀ, over the samples t, is the information matrix. The fitted value of a
row φ is Σ wₜXₜ, where the sample Xₜ has the weight wₜ = φᵀV⁻¹φₜ. See "From features" in docs/guarantee.md.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celearn.support.deadline import NEVER, Deadline
from noisy_markets.arrays import Bools, Floats, Ints, first_true

_FEATURE_RANK_TOLERANCE = 1e-13
"""A singular value of the features counts as 0 below this share of the largest."""
_DESIGN_RANK_TOLERANCE = 1e-10
"""The same for the rows that were sampled."""
_SPAN_TOLERANCE = 1e-8
"""A row is in a span if at most this share of its length lies outside."""
_TIE_TOLERANCE = 1e-9
"""Leverages within this share of the largest are tied, so that rounding does not decide the order."""
_LARGEST_CONDITION_NUMBER = 1e11
_TINY = 1e-300
"""A divisor in place of 0."""
_CHUNK_ROWS = 2**14


class Basis(NamedTuple):
    """Features with orthonormal columns, which span the same model as the user's features."""

    rows: Floats
    condition_number: float
    """The factor by which the change of basis magnifies the rounding in the user's features.

    It is infinite if a feature that is nearly a linear combination of others cannot be told from one that is.
    """


def orthonormal_basis(features: Floats, deadline: Deadline = NEVER) -> Basis:
    """Change the basis, so that neither the units of the features nor their collinearity harm the arithmetic."""
    largest_entries = np.maximum(features.max(axis=0, initial=0.0), -features.min(axis=0, initial=0.0))
    column_scales = np.maximum(largest_entries, _TINY)

    # The stacked R factors of the chunks have the singular values and right singular vectors of the whole matrix.
    r_factors = [np.linalg.qr(chunk / column_scales, mode="r") for chunk in in_chunks(features, deadline)]
    _, singular_values, directions = np.linalg.svd(np.vstack(r_factors), full_matrices=False)
    is_kept = singular_values > _FEATURE_RANK_TOLERANCE * singular_values.max(initial=0.0)

    change_of_basis = directions[is_kept].T / singular_values[is_kept]
    rows = np.vstack([chunk / column_scales @ change_of_basis for chunk in in_chunks(features, deadline)])
    return Basis(rows, _condition_number(singular_values, is_kept))


def _condition_number(singular_values: Floats, is_kept: Bools) -> float:
    if not is_kept.any():
        return 1.0
    condition_number = float(singular_values.max() / singular_values[is_kept].min())
    limit = _LARGEST_CONDITION_NUMBER
    if not is_kept.all():
        # The singular values of 1, x, x², … fall geometrically if x varies little. So a weak direction among those
        # that are kept suggests that a dropped direction was a true one.
        limit = _LARGEST_CONDITION_NUMBER**0.5
    return math.inf if condition_number > limit else condition_number


def in_chunks(rows: Floats, deadline: Deadline = NEVER) -> Iterator[Floats]:
    """Some rows at a time, to save memory. Between chunks, the deadline may raise OutOfTimeError."""
    for start in range(0, len(rows), _CHUNK_ROWS):
        if start > 0:
            deadline.check()
        yield rows[start : start + _CHUNK_ROWS]


class _Factors(NamedTuple):
    """The parts of the singular value decomposition of the design, whose rows are √count · φ."""

    whitening: Floats
    """V^(−1/2), on the span of the sampled rows."""
    null_space: Floats
    """A basis of the directions that are orthogonal to that span."""
    means_to_coefficients: Floats
    """The map from the means of the sampled rows to the coefficients of the whitened features."""


@dataclass(frozen=True)
class Fit:
    """The least-squares fit to `counts[k]` samples with the mean `means[k]` at row k of the `basis`."""

    basis: Floats
    counts: Floats
    means: Floats

    @cached_property
    def sampled(self) -> Ints:
        """The rows that have samples."""
        return np.flatnonzero(self.counts)

    @property
    def rank(self) -> int:
        """The dimension of the span of the sampled rows."""
        return len(self._factors.means_to_coefficients)

    @cached_property
    def values(self) -> Floats:
        """The fitted value of every row."""
        return self.values_for(self.means)

    def values_for(self, means: Floats) -> Floats:
        """The fitted values if the same counts of samples had other means."""
        coefficients = self._factors.means_to_coefficients @ means[self.sampled]
        return np.asarray(self._whitened @ coefficients)

    @cached_property
    def leverages(self) -> Floats:
        """φᵀV⁻¹φ of every row, which is the variance of its fitted value under noise of variance 1."""
        return _squared_norms(self._whitened)

    @cached_property
    def is_outside_span(self) -> Bools:
        """Which rows lie outside the span of the sampled rows. The fit says nothing about those."""
        if self.rank == self.basis.shape[1]:
            return np.zeros(len(self.basis), dtype=bool)
        outside_parts = self.basis @ self._factors.null_space
        return _squared_norms(outside_parts) > _SPAN_TOLERANCE**2 * _squared_norms(self.basis)

    @cached_property
    def amplification(self) -> Floats:
        """1 + Σ |wₜ| of every row, which is how far a model error of 1 can put its value from its fitted value."""
        amplifications = []
        for chunk in in_chunks(self._whitened):
            weights = chunk @ self._factors.means_to_coefficients
            amplifications.append(1 + np.abs(weights).sum(axis=1))
        return np.concatenate(amplifications)

    def next_rows(self, count: int, deadline: Deadline = NEVER) -> Ints:
        """The next rows to sample: all those that complete the span, or else `count` rows of greedy G-optimal design.

        No sample's value enters here, so the design is fixed in advance. The deadline may cut the list short.
        """
        if self.is_outside_span.any():
            # Each row that is chosen is projected out altogether, as in Gram–Schmidt with pivoting.
            outside_parts = self.basis @ self._factors.null_space
            missing_dimensions = outside_parts.shape[1]
            return _greedy_rows(outside_parts, missing_dimensions, deadline, noise_variance=0.0)
        # Each row that is chosen has the largest leverage, and adds one sample to V.
        return _greedy_rows(self._whitened, count, deadline, noise_variance=1.0)

    @cached_property
    def _whitened(self) -> Floats:
        """V^(−1/2) φ of every row."""
        return np.asarray(self.basis @ self._factors.whitening)

    @cached_property
    def _factors(self) -> _Factors:
        root_counts = np.sqrt(self.counts[self.sampled])
        design = root_counts[:, None] * self.basis[self.sampled]
        is_wide = len(design) < design.shape[1]  # Only the full decomposition then has the whole null space.
        left, singular_values, right = np.linalg.svd(design, full_matrices=is_wide)
        rank = int(np.count_nonzero(singular_values > _DESIGN_RANK_TOLERANCE * singular_values.max(initial=0.0)))
        return _Factors(
            whitening=right[:rank].T / singular_values[:rank],
            null_space=right[rank:].T,
            means_to_coefficients=left[:, :rank].T * root_counts,
        )


def _greedy_rows(points: Floats, count: int, deadline: Deadline, *, noise_variance: float) -> Ints:
    """Choose `count` times the row x with the largest variance xᵀCx, where the covariance C starts as the identity.

    After each choice, the Sherman–Morrison formula updates C for one sample of that row:

        C ← C − Cx (Cx)ᵀ / (xᵀCx + noise variance).
    """
    variances = _squared_norms(points)
    covariance = np.eye(points.shape[1])
    rows = []
    for _ in range(count):
        row = first_true(variances >= (1 - _TIE_TOLERANCE) * variances.max())
        rows.append(row)
        if deadline.left == 0:
            break
        update = covariance @ points[row]
        update /= np.sqrt(points[row] @ update + noise_variance)
        variances -= (points @ update) ** 2
        covariance -= np.outer(update, update)
    return np.array(rows, dtype=np.intp)


def _squared_norms(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))
