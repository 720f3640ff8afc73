"""The max-plus subset convolution, against brute force."""

import numpy as np
import pytest

from noisy_markets.welfare.convolution import convolve


@pytest.mark.parametrize(("s_length", "y_length", "x_length"), [(1, 1, 1), (8, 2, 4), (2, 16, 1), (1, 4, 64)])
@pytest.mark.parametrize("low_bits", [0, 2, 4])
def test_convolution_in_every_layout(rng, s_length, y_length, x_length, low_bits):
    sizes = np.bitwise_count(np.arange(16))
    first = rng.random((16, s_length, 1, x_length)) + sizes[:, None, None, None]  # So it rises with each good.
    second = 3 * rng.random((16, s_length, y_length, 1))
    expected = []
    for goods in range(16):
        subsets = [subset for subset in range(16) if subset & goods == subset]
        expected.append(np.max([first[goods - subset] + second[subset] for subset in subsets], axis=(0, 1)))
    assert np.array_equal(convolve(first, second, low_bits), expected)
