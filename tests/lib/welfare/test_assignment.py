"""Welfare, submarkets and extreme prices under unit demand."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from celearn import Market
from celearn.welfare import choose_solver
from helpers.reference import markets
from helpers.short_and_long import short_and_long
from helpers.solver_checks import assert_optimal, everything, true_submarkets
from noisy_markets.welfare import Assignment


@short_and_long(markets(unit_demand=True, negative=True, max_buyers=5), examples=200)
def test_assignment_and_its_submarkets(market):
    assert_optimal(market, "assignment")
    assert choose_solver(market, "assignment").submarkets(everything(market)) == pytest.approx(
        true_submarkets(market), abs=1e-9
    )


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (4, 4), (9, 3), (3, 9)])
def test_the_librarys_assignment_in_every_shape(rng, shape):
    """Against an assignment problem for each pair and each good, with ties, zeros and missing pairs."""

    def best(matrix):
        return matrix[linear_sum_assignment(matrix, maximize=True)].sum()

    for _ in range(30):
        matrix = rng.integers(0, 4, shape) * rng.choice([1, 0.1])
        whole = Market.from_matrix(matrix)
        listed = np.flatnonzero((whole.values > 0) | (rng.random(matrix.size) < 0.5) | (everything(whole) == 0))
        solver = Assignment(Market(whole.pairs.take(listed), whole.values[listed]))
        rest = [best(np.delete(np.delete(matrix, i, 0), j, 1)) for i, j in np.ndindex(shape)]
        assert solver.market.welfare(solver.allocation) == pytest.approx(best(matrix)) == solver.welfare
        assert solver.submarkets(np.arange(len(listed))) == pytest.approx(np.take(rest, listed), abs=1e-9)
        highest = [best(matrix) - best(np.delete(matrix, j, 1)) for j in range(shape[1])]
        lowest = [best(np.column_stack([matrix, column])) - best(matrix) for column in matrix.T]
        assert solver.extreme_prices(highest=True) == pytest.approx(highest, abs=1e-9)
        assert solver.extreme_prices(highest=False) == pytest.approx(lowest, abs=1e-9)


def test_rounded_ties_do_not_compound_in_large_assignments(rng):
    market = Market.from_matrix(np.add.outer(rng.random(120), rng.random(120)) / 3)
    solver = choose_solver(market)
    assert market.values + solver.submarkets(everything(market)) == pytest.approx(solver.welfare, abs=1e-10)
