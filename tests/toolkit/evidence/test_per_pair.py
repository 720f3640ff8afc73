"""The union bound over a list of pairs that grows."""

import numpy as np
import pytest

from celearn.evidence.per_pair import delta_divisors
from helpers.demand_buyers import Small


def test_the_shares_of_delta_add_up_to_less_than_one():
    samples = Small(5, noise=1.0).learn().observations
    positions = np.flatnonzero(samples.pairs.sizes)
    shares = 1 / delta_divisors(samples, len(positions), positions)
    assert shares.sum() == pytest.approx(1 - 1 / (len(positions) + 1))
