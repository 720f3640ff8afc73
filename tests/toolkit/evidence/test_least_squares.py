"""One buyer's least-squares fit."""

from dataclasses import replace

import numpy as np
import pytest

from celearn.evidence.least_squares import Fit, orthonormal


def test_the_fit_is_least_squares_and_knows_its_span(rng):
    features, counts = rng.random((30, 5)) * [1, 1e6, 1e-6, 1, 1], np.append(rng.integers(1, 4, 9), np.zeros(21))
    features[:, 4] = features[:, 0] + features[:, 3]
    fit, means = Fit(orthonormal(features)[0], counts, means := rng.random(30)), means[:9]
    plain, weights = features[:, :4] / [1, 1e6, 1e-6, 1], np.sqrt(counts[:9])
    design = plain[:9] * weights[:, None]
    assert fit.values == pytest.approx(plain @ np.linalg.lstsq(design, means * weights)[0])
    assert fit.leverages == pytest.approx(np.diag(plain @ np.linalg.inv(design.T @ design) @ plain.T))
    assert list(replace(fit, counts=np.arange(30) < 3).outside) == [False] * 3 + [True] * 27
