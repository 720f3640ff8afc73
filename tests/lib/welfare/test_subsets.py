"""Welfare and submarkets by tables over the subsets of goods."""

import numpy as np
import pytest

from celearn import Market, generators
from celearn.welfare import choose_solver
from helpers.reference import markets, random_bids
from helpers.short_and_long import short_and_long
from helpers.solver_checks import assert_optimal, everything, true_submarkets


@short_and_long(markets(negative=True, max_goods=7), examples=200)
def test_subset_program_and_its_submarkets(market):
    assert_optimal(market, "subsets")
    expected, solver = true_submarkets(market), choose_solver(market, "subsets")
    assert solver.submarkets(everything(market)) == pytest.approx(expected)
    assert solver.submarkets(everything(market)[::-3]) == pytest.approx(expected[::-3])


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_subset_program_against_the_integer_program_at_size(seed):
    rng = np.random.default_rng(seed)
    for market in (
        generators.gsvm(rng, regions=4),
        generators.lsvm(rng, columns=3),
        random_bids(rng, buyers=15, goods=14),
    ):
        solver, pairs = choose_solver(market, "subsets"), market.pairs
        assert solver.welfare == pytest.approx(choose_solver(market, "highs").welfare)
        positions = rng.choice(len(pairs), 3)
        for k, rest in zip(positions, solver.submarkets(positions), strict=True):
            apart = pairs.compatible_with(k)
            assert rest == pytest.approx(choose_solver(Market(pairs, market.values * apart), "highs").welfare)
