"""Welfare and submarkets by tables over the subsets of goods."""

import numpy as np
import pytest
from hypothesis import given, settings

from celearn import Market, generators
from celearn.welfare import choose_solver
from helpers.reference import markets, random_bids
from helpers.solver_checks import assert_optimal, everything, true_submarkets


@given(markets(negative=True, max_goods=7))
@settings(max_examples=200)
def test_subset_program_and_its_submarkets(market):
    assert_optimal(market, "subsets")
    expected, solver = true_submarkets(market), choose_solver(market, "subsets")
    assert solver.submarkets(everything(market)) == pytest.approx(expected)
    assert solver.submarkets(everything(market)[::-3]) == pytest.approx(expected[::-3])


@pytest.mark.parametrize("seed", range(4))
def test_subset_program_against_the_integer_program_at_size(seed):
    rng = np.random.default_rng(seed)
    for market in (
        generators.gsvm(rng, regions=4),
        generators.lsvm(rng, columns=3),
        random_bids(rng, buyers=15, goods=14),
    ):
        solver, pairs = choose_solver(market, "subsets"), market.pairs
        assert solver.welfare == pytest.approx(choose_solver(market, "highs").welfare)
        for k, rest in zip(some := rng.choice(len(pairs), 3), solver.submarkets(some), strict=True):
            apart = pairs.compatible_with(k)
            assert rest == pytest.approx(choose_solver(Market(pairs, market.values * apart), "highs").welfare)
