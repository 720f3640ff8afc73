"""Welfare maximisation: three solvers, and the choice among them."""

from celearn.errors import require
from celearn.market import Market, Pairs
from celearn.welfare.solver import Solver
from celearn.welfare.subsets import SubsetProgram, plan

MAX_MATRIX_CELLS = 2**25

# Rough seconds, from the measurements in docs/performance.md. Only their ratios matter.
_SUBSET_STEP = 1.5e-9
_SUBSET_BUYER = 3e-4
_PROGRAM_START = 2e-2
_PROGRAM_BID = 3e-4


def solver_for(market: Market, name: str = "auto", *, time_limit: float | None = None) -> Solver:
    """The solver called `name`: auto, assignment, subsets, highs, cbc or any installed PuLP solver.

    `time_limit`, in seconds, stops only the integer program; the other two always finish.
    """
    require(time_limit is None or time_limit > 0, f"the time limit must be above 0 seconds, not {time_limit}")
    if name == "auto":
        name = fastest(market.pairs)
    if name == "subsets":
        require(plan(market.pairs).fits, "this market is too wide for the subsets solver; choose auto or highs")
        return SubsetProgram(market)
    # SciPy and PuLP take longer to import than most markets take to solve.
    if name == "assignment":
        from celearn.welfare.assignment import Assignment

        require(_is_matrix(market.pairs), "the assignment solver needs bids on single goods; choose auto")
        return Assignment(market)
    from celearn.welfare.program import IntegerProgram

    return IntegerProgram(market, name, time_limit)


def fastest(pairs: Pairs) -> str:
    """The solver that should be quickest on markets with these pairs, among those that fit in memory."""
    if _is_matrix(pairs):
        return "assignment"
    layout = plan(pairs)
    program = _PROGRAM_START + _PROGRAM_BID * len(pairs)
    if layout.fits and _SUBSET_STEP * layout.steps + _SUBSET_BUYER * len(pairs.buyers) <= program:
        return "subsets"
    return "highs"


def _is_matrix(pairs: Pairs) -> bool:
    return pairs.sole_goods is not None and len(pairs.buyers) * len(pairs.goods) <= MAX_MATRIX_CELLS
