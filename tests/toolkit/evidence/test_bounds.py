"""The betting interval for answers in a range: it covers, and fails to when weakened."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from celearn import Market, Oracle, learn
from celearn.evidence import bounds
from celearn.evidence.bounds import betting_interval
from helpers import reference

DELTA = 0.1
RUNS = 60
# Answers in [0, 1] whose mean is `mean`.
NOISES = {
    "skewed": lambda rng, mean, shape: rng.beta(mean, 1 - mean, shape),
    "rare large value": lambda rng, mean, shape: np.where(rng.random(shape) < 0.02, 1.0, (mean - 0.02) / 0.98),
    "constant": lambda _, mean, shape: np.broadcast_to(mean, shape),
    "two-point": lambda rng, mean, shape: (rng.random(shape) < mean) * 1.0,
}


def interval(answers, *, value_range=(0, 1)):
    """The interval after every answer in each row."""
    counts = np.broadcast_to(np.arange(1.0, answers.shape[1] + 1), answers.shape)
    means = answers.cumsum(axis=1) / counts
    variances = np.maximum((answers**2).cumsum(axis=1) / counts - means**2, 0)
    ends = betting_interval(
        counts.ravel(), means.ravel(), variances.ravel(), pairs=1, delta=DELTA, value_range=value_range
    )
    return np.reshape(ends, (2, *answers.shape))


def missed_at_any_look(noise):
    lower, upper = interval(NOISES[noise](np.random.default_rng(0), 0.1, (500, 1000)))
    return ((lower > 0.1 + 1e-12) | (upper < 0.1 - 1e-12)).any(axis=1).mean()


def failure_rate(noise):
    """Two close bids for one good, so that the certificate has no slack to hide an error in."""
    market, failures = Market.from_matrix([[0.1], [0.1]]), 0
    for seed in range(RUNS):
        rng = np.random.default_rng(seed)
        oracle = Oracle(lambda positions, n, rng=rng: NOISES[noise](rng, 0.1, (len(positions), n)))
        # Without any bias, answers that have not varied would get no certificate to test.
        result = learn(market.pairs, oracle, value_range=(0, 1), bias=1e-15, target_loss=0.04, delta=DELTA)
        assert result.converged
        failures += reference.um_loss(market, result.allocation, result.prices) > result.certified_loss + 1e-12
    return failures / RUNS


@pytest.mark.parametrize("noise", NOISES)
def test_intervals_hold_at_every_look(noise):
    assert missed_at_any_look(noise) <= DELTA


@pytest.mark.parametrize("noise", NOISES)
def test_the_true_loss_is_within_the_certificate(noise):
    assert failure_rate(noise) <= DELTA


def test_both_coverage_tests_fail_when_the_bound_is_weakened(monkeypatch):
    """Trusting the sample variance alone, without the range, is the usual mistake."""

    def normal_approximation(counts, distances, variances, evidence):
        return distances - np.sqrt(2 * variances * evidence / counts)

    monkeypatch.setattr(bounds, "_clearance", normal_approximation)
    assert missed_at_any_look("rare large value") > DELTA
    assert failure_rate("rare large value") > DELTA


@given(st.lists(st.integers(0, 100), min_size=1, max_size=30), st.sampled_from([1, 10, 1000]))
def test_a_real_bettor_rejects_every_mean_above_the_upper_end(percents, copies):
    """The closed form against the wealth itself, computed answer by answer."""
    answers = np.array(percents) / 100
    moments = np.array([[len(answers) * copies], [answers.mean()], [answers.var()]])
    [lower], [upper] = betting_interval(*moments, pairs=1, delta=DELTA, value_range=(0, 1))
    assert 0 <= lower <= answers.mean() + 1e-12 <= upper + 2e-12 <= 1 + 2e-12
    if upper < 1 - 1e-6:
        surplus = [
            copies * np.log1p(0.99 / 2**k * (upper - answers) / (1 - upper)).sum()
            - math.log(2 * (k + 1) * (k + 2) / DELTA)
            for k in range(40)
        ]
        assert max(surplus) >= -1e-6


@pytest.mark.parametrize(("scale", "shift"), [(500, 0), (1e-3, 0), (7, -3)])
def test_rescaling_the_values_rescales_the_interval(rng, scale, shift):
    answers = rng.beta(2, 5, (3, 200))
    moved = interval(answers * scale + shift, value_range=(shift, scale + shift))
    assert (moved - shift) / scale == pytest.approx(interval(answers), abs=1e-9)


def test_the_bound_beats_maurer_pontil():
    counts = 2.0 ** np.arange(6, 22)
    for variance in (0.0, 1e-5, 0.25):
        _, upper = betting_interval(
            counts, counts * 0 + 0.5, counts * 0 + variance, pairs=4480, delta=0.1, value_range=(0, 1)
        )
        level = math.log(4 * 4480 * len(counts) / 0.1)
        theirs = np.sqrt(2 * variance * level / (counts - 1)) + 7 * level / (3 * (counts - 1))
        assert np.all(upper - 0.5 < theirs * (1.15 if variance == 0.25 else 0.8 if variance else 0.25))
