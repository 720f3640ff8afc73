"""Values as decimal numbers: their step, and their scaling to whole numbers."""

import numpy as np
import pytest

from celearn.market.decimals import as_whole_floats, decimal_step


def test_the_step_of_many_values_heeds_those_past_the_sample():
    assert decimal_step(np.append(np.ones(1000), 0.25), finest=1e-9) == pytest.approx(0.01)
    assert decimal_step(np.append(np.zeros(1000), 1 / 3), finest=1e-9) == 0
    assert decimal_step(np.append(1 / 3, np.ones(1000)), finest=1e-9) == 0


@pytest.mark.parametrize(
    ("values", "whole", "scale"),
    [
        ([], [], 1),
        ([0, 3, -20], [0, 3, -20], 1),
        ([0.1, 0.25, 1e12], [10, 25, 1e14], 100),
        ([3e-9, 1e-8], [3, 10], 10**9),
        ([1] * 1000 + [0.5], [10] * 1000 + [5], 10),
    ],
)
def test_decimals_become_whole_floats(values, whole, scale):
    found, found_scale = as_whole_floats(np.array(values, dtype=float))
    assert (found.tolist(), found_scale) == (whole, scale)


@pytest.mark.parametrize(
    "values", [[1 / 3], [0.1 + 0.2], [2, 1e18], [23.4567890123456], [1e-320], [1] * 1000 + [1 / 3]]
)
def test_other_numbers_stay_as_they_are(values):
    assert as_whole_floats(np.array(values, dtype=float)) is None
