"""The running sums of the answers, at extreme scales."""

import numpy as np
import pytest

from celearn import InputError, Market, Observations


@pytest.mark.parametrize(("offset", "width"), [(1e9, 1), (1e9, 100), (1e13, 1e4), (0, 1e-90), (1e13, 1), (0, 1e-170)])
def test_extreme_scales_are_right_or_refused(offset, width):
    pairs, positions = Market.from_matrix([[1.0]]).pairs, np.zeros(200_000, dtype=int)
    try:
        Observations.none(pairs, (offset, offset + width))
    except InputError:
        assert width < max(1e-10 * offset, 1e-100)
        return
    for seed in range(5):
        answers = offset + width * (np.random.default_rng(seed).random(len(positions)) < 0.3)
        whole = Observations.from_answers(pairs, (offset, offset + width), positions, answers)
        merged = Observations.none(pairs, (offset, offset + width))
        for row in answers.reshape(200, 1, -1):
            merged.add(positions[:1], row)
        for intervals in (whole.intervals(0.01), merged.intervals(0.01)):
            assert 0.29 < (intervals.lower[0] - offset) / width <= 0.3 <= (intervals.upper[0] - offset) / width < 0.31
