"""Prices that support an allocation."""

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.linear import balanced_prices, extreme_prices, total_slack_prices
from celearn.support.arrays import Floats
from celearn.welfare.solver import Solver

LINEAR_RULES = ("balanced", "min", "max", "total-slack")


def linear_prices(solver: Solver, rule: str) -> Floats:
    """The price of each good under one of LINEAR_RULES, for the solver's allocation."""
    alternatives = Alternatives.of(solver.market, solver.allocation)
    if rule == "balanced":
        return balanced_prices(alternatives)
    if rule == "total-slack":
        return total_slack_prices(alternatives)
    known = solver.extreme_prices(highest=rule == "max")
    return extreme_prices(alternatives, highest=rule == "max") if known is None else known
