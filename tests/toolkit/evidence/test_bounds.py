"""The betting and normal-mixture confidence sequences: they cover, and fail to when weakened."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from celearn import Market, Oracle, learn
from celearn.evidence import bounds
from celearn.evidence.bounds import betting_interval
from helpers import reference, sub_gaussian

DELTA = 0.1
RUNS = 60
# Samples in [0, 1] whose mean is `mean`.
NOISES = {
    "skewed": lambda rng, mean, shape: rng.beta(mean, 1 - mean, shape),
    "rare large value": lambda rng, mean, shape: np.where(rng.random(shape) < 0.02, 1.0, (mean - 0.02) / 0.98),
    "constant": lambda _, mean, shape: np.broadcast_to(mean, shape),
    "two-point": lambda rng, mean, shape: (rng.random(shape) < mean) * 1.0,
}


def interval(samples, *, value_range=(0, 1)):
    """The interval after every sample in each row."""
    counts = np.broadcast_to(np.arange(1.0, samples.shape[1] + 1), samples.shape)
    means = samples.cumsum(axis=1) / counts
    variances = np.maximum((samples**2).cumsum(axis=1) / counts - means**2, 0)
    lower_and_upper = betting_interval(
        counts.ravel(), means.ravel(), variances.ravel(), pairs=1, delta=DELTA, value_range=value_range
    )
    return np.reshape(lower_and_upper, (2, *samples.shape))


def missed_at_any_look(noise):
    lower, upper = interval(NOISES[noise](np.random.default_rng(0), 0.1, (500, 1000)))
    return ((lower > 0.1 + 1e-12) | (upper < 0.1 - 1e-12)).any(axis=1).mean()


def failure_rate(noise, runs=RUNS):
    """Two close bids for one good, so that the certificate has no slack to hide an error in."""
    market = Market.from_matrix([[0.1], [0.1]])
    failures = 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        oracle = Oracle(lambda positions, n, rng=rng: NOISES[noise](rng, 0.1, (len(positions), n)))
        # Without any bias, samples that have not varied would get no certificate to test.
        result = learn(market.pairs, oracle, value_range=(0, 1), bias=1e-15, target_loss=0.04, delta=DELTA)
        assert result.converged
        failures += reference.um_loss(market, result.allocation, result.prices) > result.certified_loss + 1e-12
    return failures / runs


@pytest.mark.parametrize("noise", NOISES)
def test_intervals_hold_at_every_look(noise):
    assert missed_at_any_look(noise) <= DELTA


@pytest.mark.parametrize("runs", [5, pytest.param(RUNS, marks=pytest.mark.slow)])
@pytest.mark.parametrize("noise", NOISES)
def test_the_true_loss_is_within_the_certificate(noise, runs):
    assert failure_rate(noise, runs) <= DELTA


def test_both_coverage_tests_fail_when_the_bound_is_weakened(monkeypatch):
    """Trusting the sample variance alone, without the range, is the usual mistake."""

    def normal_approximation(counts, distances, variances, log_term):
        return distances - np.sqrt(2 * variances * log_term / counts)

    monkeypatch.setattr(bounds, "least_distance_from_edge", normal_approximation)
    assert missed_at_any_look("rare large value") > DELTA
    assert failure_rate("rare large value") > DELTA


@given(st.lists(st.integers(0, 100), min_size=1, max_size=30), st.sampled_from([1, 10, 1000]))
def test_a_real_bettor_rejects_every_mean_above_the_upper_bound(percents, copies):
    """The closed form against the wealth itself, computed sample by sample."""
    samples = np.array(percents) / 100
    moments = np.array([[len(samples) * copies], [samples.mean()], [samples.var()]])
    [lower], [upper] = betting_interval(*moments, pairs=1, delta=DELTA, value_range=(0, 1))
    assert 0 <= lower <= samples.mean() + 1e-12 <= upper + 2e-12 <= 1 + 2e-12
    if upper < 1 - 1e-6:
        surplus = [
            copies * np.log1p(0.99 / 2**k * (upper - samples) / (1 - upper)).sum()
            - math.log(2 * (k + 1) * (k + 2) / DELTA)
            for k in range(40)
        ]
        assert max(surplus) >= -1e-6


@pytest.mark.parametrize(("scale", "shift"), [(500, 0), (1e-3, 0), (7, -3)])
def test_rescaling_the_values_rescales_the_interval(rng, scale, shift):
    samples = rng.beta(2, 5, (3, 200))
    moved = interval(samples * scale + shift, value_range=(shift, scale + shift))
    assert (moved - shift) / scale == pytest.approx(interval(samples), abs=1e-9)


@pytest.mark.parametrize(("variance", "largest_ratio"), [(0.0, 0.25), (1e-5, 0.8), (0.25, 1.15)])
def test_the_betting_radius_beats_maurer_pontil_unless_the_variance_is_the_largest(variance, largest_ratio):
    counts = 2.0 ** np.arange(6, 22)
    means = np.full(len(counts), 0.5)
    variances = np.full(len(counts), variance)
    _, upper = betting_interval(counts, means, variances, pairs=4480, delta=0.1, value_range=(0, 1))
    log_term = math.log(4 * 4480 * len(counts) / 0.1)
    maurer_pontil = np.sqrt(2 * variance * log_term / (counts - 1)) + 7 * log_term / (3 * (counts - 1))
    assert np.all(upper - means < maurer_pontil * largest_ratio)


def missed_by_the_mixture(noise):
    """The share of runs with any look that misses: what the worst rule for stopping achieves."""
    counts = np.arange(1.0, 2001)
    means = sub_gaussian.NOISES[noise](np.random.default_rng(0), (1000, len(counts))).cumsum(axis=1) / counts
    return (np.abs(means) > bounds.mixture_radius(counts, pairs=1, delta=DELTA, scale=1)).any(axis=1).mean()


@pytest.mark.parametrize("noise", sub_gaussian.NOISES)
def test_the_normal_mixture_covers_at_every_look_unless_weakened(noise, monkeypatch):
    assert missed_by_the_mixture(noise) <= DELTA
    fixed_sample = math.sqrt(2 * math.log(2 / DELTA))
    monkeypatch.setattr(bounds, "mixture_radius", lambda counts, **_: fixed_sample / np.sqrt(counts))
    assert missed_by_the_mixture(noise) > DELTA
