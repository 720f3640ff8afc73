"""Every source of bounds under errors that repeats do not shrink."""

import numpy as np
import pytest

from celearn import InputError, Market, Observations, Oracle, learn
from helpers import reference

DELTA = 0.1
SUBSETS = reference.subsets("ABC")[1:]
TOLD = {
    "scale": {"noise_scale": 0.2},
    "no noise": {"noise_scale": 0},
    "range": {"value_range": (0, 25)},
    "model": {"noise_scale": 0.2, "features": "additive"},
}


def persistent(seed, told):
    """Two close buyers. Every answer of the better one is 2 too low, and of the other 2 too high."""
    rng = np.random.default_rng(seed)
    bundles = SUBSETS if told == "model" else [{"A"}]
    truth = Market.from_bids(
        (who, s, each * len(s)) for who, each in (("a", 6), ("b", rng.uniform(4.8, 5.9))) for s in bundles
    )
    means = truth.values + np.where(truth.pairs.owners == 0, -2, 2)
    width = 0 if told == "no noise" else 0.2
    return truth, Oracle(lambda positions, n: means[positions, None] + rng.uniform(-width, width, (len(positions), n)))


def false_certificates(told, prices, bias):
    false = 0
    for seed in range(10):
        truth, oracle = persistent(seed, told)
        try:
            result = learn(truth.pairs, oracle, target_loss=1, bias=bias, prices=prices, delta=DELTA, **TOLD[told])
        except InputError:
            assert bias == 0
            false += 1
            continue
        loss = reference.um_loss(truth, result.allocation, result.prices, result.bundle_prices)
        gap = reference.welfare(list(truth.bids())) - truth.welfare(result.allocation)
        false += loss > result.certified_loss + 1e-9 or gap > result.welfare_gap + 1e-9 or loss < result.floor - 1e-9
    return false / 10


@pytest.mark.filterwarnings("ignore:under a bias")
@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("told", TOLD)
def test_the_worst_persistent_errors_are_covered_only_if_stated(told, prices):
    assert false_certificates(told, prices, bias=2) <= DELTA < false_certificates(told, prices, bias=0)


def test_a_fit_needs_the_whole_bias_term():
    """Answers about single goods, each 2 too high, put the bundle of three 6 too high."""
    pairs = Market.from_bids(("a", bundle, 0) for bundle in SUBSETS).pairs
    answers = Observations.from_answers(pairs, None, np.arange(3), np.full(3, 12.0)).carried_to(pairs, None, 0, bias=2)
    assert answers.intervals(DELTA, features="additive").lower[-1] == pytest.approx(30)
