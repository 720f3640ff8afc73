"""The solver that the library chooses, against brute force."""

from hypothesis import given, settings

from helpers.reference import markets
from helpers.solver_checks import check_solver
from noisy_markets import welfare


@given(markets(negative=True) | markets(unit_demand=True, negative=True, max_buyers=6))
@settings(max_examples=200)
def test_the_fast_solvers_against_brute_force(market):
    check_solver(welfare.solver_for(market), market)
