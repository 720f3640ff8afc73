"""The solver that a name stands for on a given market. "Choosing a solver" in docs/performance.md has the rules.

A *table* is either of the dynamic programs, "subsets" and "quantities".
"""

import math
from functools import partial

from celearn.market import ExtendedPairs, Market
from celearn.market.decimals import spans_widely
from celearn.market.parts import parts
from celearn.market.values import checked_market
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare.backends import check_backend
from celearn.welfare.by_parts import ByParts
from celearn.welfare.conflicts import MOST_BIDS
from celearn.welfare.cost_model import fastest
from celearn.welfare.flow import Flow
from celearn.welfare.library_solvers import Matching, SubsetTables
from celearn.welfare.program import AnytimeProgram
from celearn.welfare.quantities import QuantityTable, table_seconds
from celearn.welfare.solver import AnytimeSolver, is_forced_assignment
from noisy_markets import markets
from noisy_markets.errors import InputError
from noisy_markets.welfare.buyer_order import buyer_order

MOST_MATRIX_CELLS = 512**2
"""The largest square matrix that goes to SciPy's matching."""
_SMALL_MATRIX_CELLS = 128**2
"""A matrix of this size goes to SciPy's matching however few bids it has."""
_CELLS_PER_BID = 8
"""Each bid allows this many more cells."""

_TABLE_SOLVERS: dict[str, type[AnytimeSolver]] = {"subsets": SubsetTables, "quantities": QuantityTable}
_SINGLE_GOOD_NAMES = ("auto", "assignment")


def choose_solver(
    market: markets.Market,
    name: str = "auto",
    *,
    deadline: Deadline = NEVER,
    solves: int | None = None,
    share: float = 1.0,
) -> AnytimeSolver:
    """A solver for the market. It searches when its result is first read.

    Args:
        market: The market to solve.
        name: "auto", "assignment", "subsets", "quantities", "branch", "conflicts", "highs", "cbc" or a PuLP solver.
        deadline: When to stop searching. It cannot stop a table, so "auto" takes one only if it should finish in time.
        solves: How many allocations will be wanted, or None if submarkets will be wanted.
        share: If the market is a part of a larger one, its share of that market's bids.
    """
    market = checked_market(market)
    pairs = market.pairs
    if uses_flow(market, name):
        return Flow(market, deadline=deadline)
    if _means_assignment(pairs, name):
        return Matching(market)
    if len(parts(pairs)) > 1:
        return ByParts(market, partial(choose_solver, name=name, solves=solves), deadline=deadline)

    if name == "auto":
        name = "branch" if deadline.overdue else fastest(pairs, deadline.left, solves, share)
        if name == "branch":  # The program may still switch to the conflict search or to a table.
            find_table = partial(_table_solver_for, pairs, deadline.left, solves)
            return AnytimeProgram(market, "auto", find_table=find_table, deadline=deadline)
    elif not usable(pairs, name):
        raise InputError(f"this market's bundles, wins or size do not suit the {name} solver; choose auto")

    if name in _TABLE_SOLVERS:
        return _TABLE_SOLVERS[name](market)
    return AnytimeProgram(market, name, deadline=deadline)


def uses_flow(market: Market, name: str) -> bool:
    """Whether the solver called `name` is the flow on this market, and not SciPy's matching or a solver for bundles."""
    if not _means_assignment(market.pairs, name):
        return False
    if name not in _SINGLE_GOOD_NAMES:  # The other names promise a time limit, which SciPy does not heed.
        return True
    if not _suits_dense_matching(market.pairs):
        return True
    return spans_widely(market.values)  # Only the flow can count exactly.


def usable(pairs: ExtendedPairs, name: str) -> bool:
    """Whether the solver called `name` applies to these pairs and fits in memory."""
    if name == "assignment":
        return pairs.bundles.are_singletons
    if name == "conflicts":
        return not pairs.has_units and len(pairs) <= MOST_BIDS
    if name == "quantities":
        return pairs.derived(table_seconds) < math.inf
    if name == "subsets":
        return buyer_order(pairs).fits
    return True


def _means_assignment(pairs: ExtendedPairs, name: str) -> bool:
    """Whether `name` stands for the solver "assignment" on these pairs. An unknown name is refused."""
    check_backend(name)
    if is_forced_assignment(pairs):  # No other solver can do without an outside option.
        return True
    return name in _SINGLE_GOOD_NAMES and pairs.bundles.are_singletons


def _suits_dense_matching(pairs: ExtendedPairs) -> bool:
    """Whether bids for single goods make a matrix that SciPy solves as fast as the flow, and without loading Numba."""
    if pairs.has_units or pairs.side_constraints.wins is not None:
        return False
    cells = max(len(pairs.buyers), len(pairs.goods)) ** 2
    if cells > min(_SMALL_MATRIX_CELLS + _CELLS_PER_BID * len(pairs), MOST_MATRIX_CELLS):
        return False
    if is_forced_assignment(pairs):  # The matrix must be square, with a bid in every cell and no empty bundle.
        return bool(pairs.sizes.sum() == len(pairs) == cells)
    return len(parts(pairs)) == 1


def _table_solver_for(pairs: ExtendedPairs, seconds: float, solves: int | None) -> type[AnytimeSolver] | None:
    """The table solver that a part would get if it were the whole market, if any."""
    return _TABLE_SOLVERS.get(fastest(pairs, seconds, solves))
