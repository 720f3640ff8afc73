"""Max-plus arithmetic on tables, against brute force."""

import numpy as np
import pytest

from noisy_markets.welfare import tables


@pytest.mark.parametrize("shape", [(1, 1, 1), (8, 2, 4), (2, 16, 1), (1, 4, 64)])
@pytest.mark.parametrize("unrolled", [0, 2, 4])
def test_convolution_in_every_layout(rng, monkeypatch, shape, unrolled):
    monkeypatch.setattr(tables, "_bits_to_unroll", lambda *_: unrolled)
    first = rng.random((16, shape[0], 1, shape[2])) + np.bitwise_count(np.arange(16))[:, None, None, None]
    second = 3 * rng.random((16, shape[0], shape[1], 1))
    expected = [np.max([first[t ^ a] + second[a] for a in range(16) if a & t == a], axis=(0, 1)) for t in range(16)]
    assert np.array_equal(tables.convolve(first, second), expected)
