"""The solver that the library chooses, against brute force."""

from helpers.reference import markets
from helpers.short_and_long import short_and_long
from helpers.solver_checks import check_solver
from noisy_markets import welfare


@short_and_long(markets(negative=True) | markets(unit_demand=True, negative=True, max_buyers=6), examples=200)
def test_the_fast_solvers_against_brute_force(market):
    check_solver(welfare.solver_for(market), market)
