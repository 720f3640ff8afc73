"""Personalised bundle prices, which make an exact equilibrium in every market.

With P_i(S) = max(0, v_i(S) − u_i), no bundle gives buyer i more than u_i, and its own gives exactly that.
The seller cannot earn more elsewhere just when u is in the core, so least revenue means most Σ u_i there.
"""

from collections.abc import Callable

import numpy as np

from celearn.market import NOTHING, Allocation, Market, won
from celearn.support.arrays import Floats
from celearn.support.lp import LinearProgram, unit_for
from celearn.welfare.solver import Solver


def bundle_prices(market: Market, utilities: Floats) -> Floats:
    """The price of every pair when buyers keep `utilities`."""
    return np.maximum(market.values - utilities[market.pairs.owners], 0.0)


def core_utilities(market: Market, allocation: Allocation, solver: Callable[[Market], Solver]) -> Floats | None:
    """max Σ u_i subject to Σ_{i ∉ C} u_i ≤ w* − w(C) for every coalition C, with u_i ≤ v_i(S_i).

    One welfare solve with the prices as values finds the most violated coalition. `allocation` must be
    optimal. None means that one of those solves stopped at its time limit.
    """
    unit, welfare = unit_for(market.values), market.welfare(allocation)
    program = LinearProgram()
    program.add_variables(len(allocation), cost=-1.0, high=won(market.values, allocation) / unit)
    while True:
        utilities = np.maximum(program.solve(), 0.0) * unit
        prices = bundle_prices(market, utilities)
        rival = solver(Market(market.pairs, prices))
        if rival.gap > 0:
            return None
        if rival.welfare <= won(prices, allocation).sum() + market.tolerance:
            return utilities
        outsiders = np.flatnonzero(rival.allocation == NOTHING)
        surplus = welfare - market.welfare(rival.allocation)
        if surplus < -market.tolerance:
            return None
        program.add_rows(np.zeros_like(outsiders), outsiders, -1.0, np.array([-max(surplus, 0.0) / unit]))
