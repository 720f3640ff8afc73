"""The noises of the learning experiment."""

import math

import numpy as np
import pytest

from celearn import Market
from learning.harness import noises


@pytest.mark.parametrize("count", [1, 50, pytest.param(10**4, marks=pytest.mark.slow), 10**9])
@pytest.mark.parametrize("kind", ["gaussian", "mine.py:noise"])
def test_means_have_the_standard_deviation_of_their_samples(study, kind, count):
    """Both noises have the standard deviation width/2. The two larger counts take the normal limit."""
    [job] = study(algorithm={"knowledge": "scale"}, model={"noises": [kind]}).jobs.values()
    market = Market.from_matrix([[5.0] * 4000])
    oracle = noises.noise_of(job.noise, 3).oracle(market, 0, max_value=5, literal=False)
    errors = (oracle.mean(np.arange(4000), count) - 5) * math.sqrt(count)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1.5), abs=0.1)
    assert np.std(oracle.draw(np.arange(2), 4000)) == pytest.approx(1.5, abs=0.05)
