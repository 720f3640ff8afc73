"""The noises that a config can name."""

import numpy as np
import pytest

from experiments import noises
from noisy_markets.markets import from_valuations


@pytest.mark.parametrize("noise", ["uniform", "bundle_size", "two_point"])
def test_the_range_that_eap_is_told_holds_each_pairs_samples(rng, noise):
    market = from_valuations([{(0,): 0.0, (0, 1): 6.0, (0, 1, 2, 3): 12.0}])
    oracle = noises.noisy_oracle(noise, market, 30, rng, max_value=10, literal=True)
    samples = np.array([oracle(np.arange(3), 1) for _ in range(500)])
    value_range = noises.value_range(noise, market, 30, max_value=10)
    assert value_range / 2 < np.ptp(samples, axis=0).max() <= value_range
