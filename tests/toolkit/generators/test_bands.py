"""The Single-Region Value Model, SRVM."""

import math

import numpy as np
import pytest

from celearn import Noise, eap, generators, read_market, write_market
from celearn.generators import bands
from celearn.welfare import choose_solver, fastest


def test_srvm_follows_its_formula():
    bases, synergies = np.array([100.0, 10, 1]), np.array([4.0, 2, 2])
    vectors = np.array([[0, 0, 0], [1, 0, 0], [3, 0, 0], [6, 0, 0], [0, 5, 1]])
    expected = [0, 100, 100 * (3 + 4 * 2 / 3), 100 * (4 + 3 + math.log(3)), 1.1 * (10 * (2 + 1 + math.log(4)) + 1)]
    assert bands.srvm_values(vectors, bases, synergies, 1.1) == pytest.approx(expected)


@pytest.mark.slow
def test_srvm_at_size(rng, tmp_path):
    welfares = [choose_solver(generators.srvm(rng)).welfare for _ in range(200)]
    assert (np.mean(welfares), np.std(welfares)) == pytest.approx((5380, 660), abs=150)
    market = generators.srvm(rng)
    assert (len(market.pairs), market.supply, fastest(market.pairs)) == (7350, {"A": 6, "B": 14, "C": 9}, "quantities")
    assert choose_solver(market, "cbc").welfare == pytest.approx(choose_solver(market).welfare)
    write_market(market, tmp_path / "srvm.csv")
    assert list(read_market(tmp_path / "srvm.csv").bids()) == list(market.bids())
    design = {"samples": [10**8, 10**9], "deltas": [0.05, 0.05], "value_range": (-10, 5610)}
    estimate = eap(market.pairs, Noise(width=20).oracle(market, rng), **design)
    assert set(choose_solver(market).allocation) - {-1} <= set(estimate.active)
    assert len(estimate.active) < 7350 / 2
