"""The rules for prices per good, by name."""

from collections.abc import Callable
from functools import partial

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.linear import balanced_prices, total_slack_prices
from celearn.market.parts import parts
from celearn.support.arrays import Floats
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare.assignment import Seats
from celearn.welfare.solver import Solver

LINEAR_RULES: dict[str, Callable[[Alternatives, Deadline], Floats]] = {
    "balanced": balanced_prices,
    "min": partial(balanced_prices, revenue=-1),
    "max": partial(balanced_prices, revenue=1),
    "total-slack": total_slack_prices,
    "capped": partial(balanced_prices, capped=True),
}


def linear_prices(solver: Solver, rule: str, deadline: Deadline = NEVER) -> Floats:
    """The price of each good under one of LINEAR_RULES, for the solver's allocation."""
    if isinstance(solver, Seats) and solver.gap == 0:
        return solver.price_range.under(rule)
    if rule in ("min", "max"):
        prices = solver.extreme_prices(highest=rule == "max")
        if prices is not None:
            return prices
    return priced_by_part(Alternatives.of(solver.market, solver.allocation), LINEAR_RULES[rule], deadline)


def priced_by_part(
    alternatives: Alternatives, rule: Callable[..., Floats], deadline: Deadline = NEVER, near: Floats | None = None
) -> Floats:
    """Each independent part gets its own program, in its own unit of money. Those that time leaves out cost 0."""
    prices = np.zeros(len(alternatives.pairs.goods))
    for part in parts(alternatives.pairs):
        if not deadline.overdue:
            hint = {} if near is None else {"near": near[part.goods]}
            prices[part.goods] = rule(alternatives.inside(part), deadline, **hint)
    return prices
