"""Winner determination: the solvers that maximise welfare, and the choice among them."""

import math
from functools import partial

from celearn.market import ExtendedPairs, Market
from celearn.market.decimals import spans_widely
from celearn.market.parts import parts
from celearn.market.values import checked_market
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare.backends import check_backend
from celearn.welfare.conflicts import MOST_BIDS
from celearn.welfare.flow import Flow
from celearn.welfare.program import AnytimeProgram
from celearn.welfare.quantities import QuantityTable, table_seconds
from celearn.welfare.solver import AnytimeSolver, ByParts, Matching, SubsetTables, is_wide
from noisy_markets import markets
from noisy_markets.errors import InputError
from noisy_markets.welfare.buyer_order import buyer_order

_TABLES: dict[str, type[AnytimeSolver]] = {"subsets": SubsetTables, "quantities": QuantityTable}

# Rough seconds, from the measurements in docs/performance.md. Only their ratios matter.
_SUBSET_STEP = 1.5e-9
_SUBSET_BUYER = 3e-4
_FLOW_BID = 2e-6
_PROGRAM_START = 0.25
_PROGRAM_BID = 3e-4
_INSTANT_SECONDS = 0.05
# The two _PROGRAM figures allow for a hard search. A small program usually takes only this long.
_USUAL_START = 1e-3
_USUAL_BID = 3e-5
_USUAL_BID_FOR_UNITS = 1e-4


def choose_solver(
    market: markets.Market,
    name: str = "auto",
    *,
    deadline: Deadline = NEVER,
    solves: int | None = None,
    share: float = 1.0,
) -> AnytimeSolver:
    """The solver called `name`: auto, assignment, subsets, quantities, branch, conflicts, highs, cbc or a PuLP solver.

    The deadline does not stop a table, so auto takes one only if it should finish in time. `solves` is how many
    allocations will be wanted, if no submarkets will. A part of a larger market has a `share` of that one's bids.
    """
    market = checked_market(market)
    if uses_flow(market, name):
        return Flow(market, deadline=deadline)
    if _is_assignment(market.pairs, name):
        return Matching(market)
    if len(parts(market.pairs)) > 1:
        return ByParts(market, partial(choose_solver, name=name, solves=solves), deadline=deadline)
    if name == "auto":
        name = "branch" if deadline.overdue else fastest(market.pairs, deadline.left, solves, share)
        if name == "branch":  # With "auto", the program looks at how its bids conflict.
            find_table = partial(_table_for, market.pairs, deadline.left, solves)
            return AnytimeProgram(market, "auto", find_table=find_table, deadline=deadline)
    elif not usable(market.pairs, name):
        raise InputError(f"this market's bundles, wins or size do not suit the {name} solver; choose auto")
    if name in _TABLES:
        return _TABLES[name](market)
    return AnytimeProgram(market, name, deadline=deadline)


def _table_for(pairs: ExtendedPairs, seconds: float, solves: int | None) -> type[AnytimeSolver] | None:
    """The table solver that a part would get if it were the whole market, if any."""
    return _TABLES.get(fastest(pairs, seconds, solves))


def uses_flow(market: Market, name: str) -> bool:
    """Whether the solver called `name` is the flow here, and not SciPy's matching or one for bundles."""
    if not _is_assignment(market.pairs, name):
        return False
    if name not in ("auto", "assignment") or not fits_a_square(market.pairs):  # Other names promise a time limit.
        return True
    return spans_widely(market.values)  # Only the flow can count exactly.


def _is_assignment(pairs: ExtendedPairs, name: str) -> bool:
    """Whether the solver called `name` means "assignment" here. No other can place as many as possible."""
    check_backend(name)
    return pairs.side_constraints.place_all or (name in ("auto", "assignment") and pairs.bundles.are_singletons)


def fits_a_square(pairs: ExtendedPairs) -> bool:
    """Whether bids for single goods make a matrix that SciPy solves as fast as the flow, and without loading Numba."""
    cells = max(len(pairs.buyers), len(pairs.goods)) ** 2
    if pairs.has_units or pairs.side_constraints.wins is not None or cells > min(2**14 + 8 * len(pairs), 2**18):
        return False
    return pairs.sizes.sum() == len(pairs) == cells if pairs.side_constraints.place_all else len(parts(pairs)) == 1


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


def fastest(pairs: ExtendedPairs, seconds: float = math.inf, solves: int | None = None, share: float = 1.0) -> str:
    """The solver that should be quickest on markets with these pairs, among those that fit in memory."""
    if pairs.bundles.are_singletons:
        return "assignment"
    to_beat = min(_program_seconds(pairs, solves, share), max(seconds, _INSTANT_SECONDS))
    subset_overhead = _SUBSET_BUYER * len(pairs.buyers)
    if pairs.derived(table_seconds) <= (to_beat if pairs.has_units else min(subset_overhead, to_beat)):
        return "quantities"
    if subset_overhead <= to_beat:
        order = buyer_order(pairs)
        if order.fits and _SUBSET_STEP * order.steps + subset_overhead <= to_beat:
            return "subsets"
    return "cbc" if is_wide(pairs) else "branch"  # On wide programs HiGHS is several times slower than CBC.


def _program_seconds(pairs: ExtendedPairs, solves: int | None, share: float) -> float:
    """What a table must beat. A market has one allowance for a hard search, and each of its parts gets a `share`."""
    if is_wide(pairs):  # Only "branch" can hand over to a table if the search turns out hard.
        share = 1.0
    if solves is None:  # A table also gives all submarkets, for which a program is solved again bid by bid.
        return share * _PROGRAM_START + _PROGRAM_BID * len(pairs)
    # A table costs the same for every solve, but a program starts from its last answer.
    cautious = _INSTANT_SECONDS / solves + _PROGRAM_BID * len(pairs)
    usual = _USUAL_START + (_USUAL_BID_FOR_UNITS if pairs.has_units else _USUAL_BID) * len(pairs)
    return share * cautious + (1 - share) * usual


def rough_seconds(pairs: ExtendedPairs) -> float:
    """About how long `fastest` takes for one allocation. An integer program may take far longer."""
    name = fastest(pairs)
    if name in ("assignment", "quantities"):
        return _SUBSET_BUYER + (_FLOW_BID * len(pairs) if name == "assignment" else pairs.derived(table_seconds))
    if name == "subsets":
        return _SUBSET_BUYER * len(pairs.buyers) + _SUBSET_STEP * buyer_order(pairs).steps
    return _PROGRAM_BID * len(pairs)
