"""Max-plus convolution of tables over quantities of goods."""

import math

import numpy as np
import pytest

from celearn.welfare import convolution


def test_the_dense_and_the_sparse_method_follow_the_definition(rng, monkeypatch):
    first, second = (rng.random((3, 5, 4)).cumsum(0).cumsum(1).cumsum(2) for _ in range(2))
    first[0, 0, 0] = second[0, 0, 0] = 0
    cells = list(np.ndindex(first.shape))
    expected = [max(first[tuple(np.subtract(q, a))] + second[a] for a in np.ndindex(*np.add(q, 1))) for q in cells]
    for seconds in (0, math.inf):
        monkeypatch.setattr(convolution, "dense_seconds", lambda *_, seconds=seconds: seconds)
        assert convolution.convolve_quantities(first, second, second > 0).ravel() == pytest.approx(expected)
