"""The appendix's integer program, against brute force."""

from hypothesis import given, settings

from helpers import reference
from helpers.reference import markets
from helpers.solver_checks import check_solver
from noisy_markets import welfare


@given(markets(negative=True, max_buyers=3) | reference.markets_with_units())
@settings(max_examples=15)
def test_the_integer_program_against_brute_force(market):
    check_solver(welfare.IntegerProgram(market), market)
