"""One buyer's least-squares fit."""

from dataclasses import replace

import numpy as np
import pytest

from celearn.evidence.least_squares import Fit, orthonormal_basis


def test_the_fit_is_least_squares_and_knows_its_span(rng):
    """The features have units that are far apart, and the last is the sum of two others. Nine rows are sampled."""
    units = np.array([1, 1e6, 1e-6, 1, 1])
    features = rng.random((30, 5)) * units
    features[:, 4] = features[:, 0] + features[:, 3]
    counts = np.append(rng.integers(1, 4, 9), np.zeros(21))
    means = rng.random(30)
    fit = Fit(orthonormal_basis(features).rows, counts, means)

    independent = (features / units)[:, :4]
    weights = np.sqrt(counts[:9])
    design = independent[:9] * weights[:, None]
    coefficients, *_ = np.linalg.lstsq(design, means[:9] * weights)
    assert fit.values == pytest.approx(independent @ coefficients)
    assert fit.leverages == pytest.approx(np.diag(independent @ np.linalg.inv(design.T @ design) @ independent.T))
    assert list(replace(fit, counts=np.arange(30) < 3).is_outside_span) == [False] * 3 + [True] * 27
