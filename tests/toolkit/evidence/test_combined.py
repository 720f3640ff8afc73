"""Several sources of bounds joined into one set of intervals."""

import math
from dataclasses import replace

import numpy as np
import pytest

from celearn import (
    InputError,
    Market,
    Noise,
    Observations,
    generators,
    learn,
    read_observations,
)

DELTA = 0.1


def test_range_and_scale_share_delta(rng):
    positions, answers = np.zeros(40, dtype=int), rng.uniform(4, 6, 40)
    ranged = Observations.from_answers(Market.from_matrix([[5, 5]]).pairs, (0, 10), positions, answers)
    both, scaled = replace(ranged, noise_scale=1), replace(ranged, value_range=None, noise_scale=1)
    assert both.intervals(0.1).upper == pytest.approx(
        np.minimum(ranged.intervals(0.05).upper, scaled.intervals(0.05).upper)
    )
    assert list(scaled.intervals(0.1).upper == math.inf) == [False, True]


def test_stated_bounds_intersect_hold_for_certain_and_can_be_refuted(file):
    stated = file("buyer,bundle,low,high\na,A,400,450\nb,A,100,200\na,A,420,470\n", "stated")
    intervals = read_observations(stated).intervals(DELTA)
    assert (list(intervals.lower), list(intervals.upper), intervals.delta) == ([420, 100], [450, 200], 0)
    with pytest.raises(InputError, match=r"line 3.*drop the wrong statement"):
        read_observations(file("buyer,bundle,low,high\na,A,400,450\na,A,460,470\n"))
    with pytest.raises(InputError, match="refute"):
        read_observations([stated, file("buyer,bundle,value\na,A,300\n")], noise_scale=1).intervals(DELTA)


def test_stated_bounds_certify_beside_repeats_of_unknown_noise(cli, file):
    path = file("buyer,bundle,value,low,high\nAna,A,10,9,11\nAna,A,10.4,,\nBen,A,,4,6\n")
    result = cli("certify", path, "--target-loss", 1, "--json").json
    assert (result["certified_loss"], result["floor"], result["converged"]) == (0, 0, True)


def test_unlisted_bundles_are_always_mentioned(cli, file):
    path = file("buyer,bundle,value\na,A,10\na,B,10\na,C,10\nb,A,1\n")
    assert "not listed" in cli("solve", path).out
    assert "not listed" in cli("certify", path, "--noise-scale", 0).out


def test_a_model_that_time_leaves_out_certifies_nothing_false(rng):
    market = generators.lsvm(rng)
    result = learn(
        market.pairs, Noise().oracle(market, rng), noise_scale=1, features="pairwise", target_loss=2, time_limit=0.01
    )
    assert (result.converged, result.certified_loss) == (False, np.inf)
    assert "pairwise" not in " ".join(result.assumptions)
