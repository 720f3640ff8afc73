"""The sufficient statistics of the samples, at extreme scales."""

from dataclasses import replace

import numpy as np
import pytest

from celearn import InputError, Market, Observations


@pytest.mark.parametrize(("offset", "width"), [(1e9, 1), (1e9, 100), (1e13, 1e4), (0, 1e-90), (1e13, 1), (0, 1e-170)])
def test_extreme_scales_are_right_or_refused(offset, width):
    pairs = Market.from_matrix([[1.0]]).pairs
    positions = np.zeros(200_000, dtype=int)
    try:
        Observations.none(pairs, (offset, offset + width))
    except InputError:
        assert width < max(1e-10 * offset, 1e-100)
        return
    for seed in range(5):
        samples = offset + width * (np.random.default_rng(seed).random(len(positions)) < 0.3)
        whole = Observations.from_answers(pairs, (offset, offset + width), positions, samples)
        merged = Observations.none(pairs, (offset, offset + width))
        for row in samples.reshape(200, 1, -1):
            merged.add(positions[:1], row)
        for intervals in (whole.intervals(0.01), merged.intervals(0.01)):
            assert 0.29 < (intervals.lower[0] - offset) / width <= 0.3 <= (intervals.upper[0] - offset) / width < 0.31


def test_widening_the_range_leaves_the_old_observations_as_they_are():
    clipped = Observations.from_answers(Market.from_matrix([[5]]).pairs, (0, 10), [0, 0], [4, 10])
    clipped.out_of_range.append((0, 16.0, False))
    assert [clipped.with_range((0, high)).means[0] for high in (20, 30)] == [10, 10]
    assert clipped.means[0] == 7


def test_a_held_out_sample_is_kept_apart_or_refused():
    plain = Observations.none(Market.from_matrix([[5]]).pairs, (0, 10))
    with pytest.raises(InputError, match="held_out"):
        plain.add([0], np.array([[4.0]]), held_out=True)
    assert plain.queries == 0
    with_sums = replace(plain, held_out=np.zeros((2, 1)))
    with_sums.add([0], np.array([[4.0]]), held_out=True)
    assert with_sums.held_out.tolist() == [[1], [4]]
