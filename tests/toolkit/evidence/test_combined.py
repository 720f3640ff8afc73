"""Several sources of bounds joined into one set of intervals, and every source under a bias."""

import math
from dataclasses import replace

import numpy as np
import pytest

from celearn import (
    InputError,
    Market,
    Noise,
    Observations,
    Oracle,
    generators,
    learn,
    read_observations,
)
from helpers import reference

DELTA = 0.1
SUBSETS = reference.subsets("ABC")[1:]
ASSUMPTIONS = {
    "scale": {"noise_scale": 0.2},
    "no noise": {"noise_scale": 0},
    "range": {"value_range": (0, 25)},
    "model": {"noise_scale": 0.2, "features": "additive"},
}


def test_range_and_scale_share_delta(rng):
    positions = np.zeros(40, dtype=int)
    samples = rng.uniform(4, 6, 40)
    ranged = Observations.from_answers(Market.from_matrix([[5, 5]]).pairs, (0, 10), positions, samples)
    both = replace(ranged, noise_scale=1)
    scaled = replace(ranged, value_range=None, noise_scale=1)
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


def biased_market(seed, assumed):
    """Two close buyers. Every sample of the better one is 2 too low, and of the other 2 too high."""
    rng = np.random.default_rng(seed)
    bundles = SUBSETS if assumed == "model" else [{"A"}]
    truth = Market.from_bids(
        (who, s, each * len(s)) for who, each in (("a", 6), ("b", rng.uniform(4.8, 5.9))) for s in bundles
    )
    means = truth.values + np.where(truth.pairs.owners == 0, -2, 2)
    width = 0 if assumed == "no noise" else 0.2
    return truth, Oracle(lambda positions, n: means[positions, None] + rng.uniform(-width, width, (len(positions), n)))


def false_certificates(assumed, prices, runs, bias):
    """The share of runs whose certificate is false, or that are refused."""
    false = 0
    for seed in range(runs):
        truth, oracle = biased_market(seed, assumed)
        try:
            result = learn(
                truth.pairs, oracle, target_loss=1, bias=bias, prices=prices, delta=DELTA, **ASSUMPTIONS[assumed]
            )
        except InputError:
            assert bias == 0
            false += 1
            continue
        loss = reference.um_loss(truth, result.allocation, result.prices, result.bundle_prices)
        gap = reference.welfare(list(truth.bids())) - truth.welfare(result.allocation)
        if loss > result.certified_loss + 1e-9 or gap > result.welfare_gap + 1e-9 or loss < result.floor - 1e-9:
            false += 1
    return false / runs


@pytest.mark.filterwarnings("ignore:under a bias")
@pytest.mark.parametrize("runs", [2, pytest.param(10, marks=pytest.mark.slow)])
@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("assumed", ASSUMPTIONS)
def test_the_worst_persistent_errors_are_covered_only_if_stated(assumed, prices, runs):
    assert (
        false_certificates(assumed, prices, runs, bias=2) <= DELTA < false_certificates(assumed, prices, runs, bias=0)
    )


def test_a_fit_needs_the_whole_bias_term():
    """Samples about single goods, each 2 too high, put the bundle of three 6 too high."""
    pairs = Market.from_bids(("a", bundle, 0) for bundle in SUBSETS).pairs
    samples = Observations.from_answers(pairs, None, np.arange(3), np.full(3, 12.0)).carried_to(pairs, None, 0, bias=2)
    assert samples.intervals(DELTA, features="additive").lower[-1] == pytest.approx(30)
