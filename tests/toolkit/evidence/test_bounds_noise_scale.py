"""The radius for a noise scale: it covers under any rule for stopping, and fails to when weakened."""

import math

import numpy as np
import pytest

from celearn.evidence import bounds
from helpers.sub_gaussian import NOISES

DELTA = 0.1


def missed_by_a_stopper(noise):
    """The share of runs with any look that misses: what the worst rule for stopping achieves."""
    counts = np.arange(1.0, 2001)
    means = NOISES[noise](np.random.default_rng(0), (1000, len(counts))).cumsum(axis=1) / counts
    return (np.abs(means) > bounds.mixture_radius(counts, pairs=1, delta=DELTA, scale=1)).any(axis=1).mean()


@pytest.mark.parametrize("noise", NOISES)
def test_the_scale_covers_at_every_look_unless_weakened(noise, monkeypatch):
    assert missed_by_a_stopper(noise) <= DELTA
    fixed_sample = math.sqrt(2 * math.log(2 / DELTA))
    monkeypatch.setattr(bounds, "mixture_radius", lambda counts, **_: fixed_sample / np.sqrt(counts))
    assert missed_by_a_stopper(noise) > DELTA
