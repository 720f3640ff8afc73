"""Welfare maximisation: three solvers, and the choice among them."""

import math

from celearn.market import Market, Pairs
from celearn.support.errors import InputError, require
from celearn.welfare.buyer_order import buyer_order
from celearn.welfare.solver import Solver, is_wide
from celearn.welfare.subsets import SubsetProgram

MAX_MATRIX_CELLS = 2**25

# Rough seconds, from the measurements in docs/performance.md. Only their ratios matter.
_SUBSET_STEP = 1.5e-9
_SUBSET_BUYER = 3e-4
_PROGRAM_START = 0.25
_PROGRAM_BID = 3e-4


def solver_for(market: Market, name: str = "auto", *, time_limit: float | None = None) -> Solver:
    """The solver called `name`: auto, assignment, subsets, highs, cbc or any installed PuLP solver.

    `time_limit`, in seconds, stops only the integer program; the other two always finish.
    """
    require(time_limit is None or time_limit > 0, f"the time limit must be above 0 seconds, not {time_limit}")
    if name == "auto":
        name = fastest(market.pairs, time_limit)
    elif not usable(market.pairs, name):
        raise InputError(f"this market's bundles or size do not suit the {name} solver; choose auto")
    if name == "subsets":
        return SubsetProgram(market)
    # SciPy and PuLP take longer to import than most markets take to solve.
    if name == "assignment":
        from celearn.welfare.assignment import Assignment

        return Assignment(market)
    from celearn.welfare.program import IntegerProgram

    return IntegerProgram(market, name, time_limit)


def usable(pairs: Pairs, name: str) -> bool:
    """Whether the solver called `name` applies to these pairs and fits in memory."""
    if name == "assignment":
        return pairs.bundles.sole_goods is not None and len(pairs.buyers) * len(pairs.goods) <= MAX_MATRIX_CELLS
    return name != "subsets" or buyer_order(pairs).fits


def fastest(pairs: Pairs, time_limit: float | None = None) -> str:
    """The solver that should be quickest on markets with these pairs, among those that fit in memory."""
    if usable(pairs, "assignment"):
        return "assignment"
    layout = buyer_order(pairs)
    allowance = min(_PROGRAM_START + _PROGRAM_BID * len(pairs), time_limit or math.inf)
    if layout.fits and _SUBSET_STEP * layout.steps + _SUBSET_BUYER * len(pairs.buyers) <= allowance:
        return "subsets"
    # On wide programs HiGHS is several times slower than CBC, and overruns its time limit.
    return "cbc" if is_wide(pairs) else "highs"
