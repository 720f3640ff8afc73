"""The simulated oracles."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from celearn import Market, Noise


@pytest.mark.parametrize("kind", ["uniform", "bundle_size", "two_point"])
def test_direct_means_are_distributed_as_literal_ones(rng, kind):
    market = Market.from_bids([(k, {"A", "B", "C"}, 4.0) for k in range(4000)])
    oracle = Noise(kind).oracle(market, rng, max_value=10)
    positions = np.arange(4000)
    samples = oracle.draw(positions, 1000)
    low, high = Noise(kind).value_range(market, 10)
    assert low <= samples.min() < samples.max() <= high
    assert samples.var() == pytest.approx({"uniform": 1 / 3, "bundle_size": 3, "two_point": 24}[kind], rel=0.01)
    assert ks_2samp(samples.mean(axis=1).round(9), oracle.mean(positions, 1000).round(9)).pvalue > 0.01


def test_small_or_literal_samples_are_drawn_one_by_one():
    market = Market.from_matrix([[1.0, 2.0]])
    both = np.arange(2)
    for count, literal in (999, False), (5000, True):
        first, second = (Noise().oracle(market, np.random.default_rng(1), literal=literal) for _ in range(2))
        assert first.mean(both, count) == pytest.approx(second.draw(both, count).mean(axis=1), abs=1e-12)


@pytest.mark.parametrize("bits", [np.random.MT19937, np.random.PCG64])
def test_samples_are_uniform_whatever_the_kind_of_generator(bits):
    oracle = Noise(width=2).oracle(Market.from_matrix([[5]]), np.random.Generator(bits(0)))
    assert oracle.draw(np.array([0]), 20_000).var() == pytest.approx(1 / 3, rel=0.05)
