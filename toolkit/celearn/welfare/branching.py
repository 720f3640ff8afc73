"""Depth-first branch and bound for the set-packing program, with HiGHS's simplex method for the linear relaxations.

Auctions have few rows and strong relaxations, so a node costs a few pivots, and reduced-cost fixing rules most bids
out. A general solver spends longer on cuts at its root than this search does in all. Where cuts are needed, this search
reaches its limit of nodes and gives up.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from celearn.support.deadline import Deadline
from celearn.support.interruptible import interruptibly
from celearn.welfare.packing import Packing, Search
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints, rounding, unit_for
from noisy_markets.linear_program import accepted

MOST_NODES = 6000
"""The search gives up after this many nodes."""
_MOST_WORK = 6e7
"""It also gives up at this many nodes times entries. A limit on work gives the same result on every machine."""
_FEW_NODES = 24
"""These take about as long as a small dynamic program. A search that needs more counts as hard."""
_SLOW_SECONDS = 1.0
_UNLIMITED_PIVOTS = 2**31 - 1
_INSTANT_ENTRIES = 30_000
"""A relaxation with fewer entries is solved before anyone could want to stop it."""
_MANY_BIDS = 10
"""With more bids than this, a buyer who wins a fraction in all is branched on before any single bid."""
_INTEGRALITY_TOLERANCE = 1e-7
_FEASIBILITY_TOLERANCE = 1e-9
_ROUNDING = 1e-12
"""A node must promise to beat the incumbent by this share of the largest bid."""


class _Node(NamedTuple):
    """A subproblem: the allocations that hold all the `chosen` bids, and otherwise only `free` bids."""

    bound: float
    """An upper bound on their welfare, from the parent node."""
    chosen: Ints
    free: Bools
    winners: Ints
    """The rows of the buyers who must win some bid."""


class _Solution(NamedTuple):
    """The solution of a node's relaxation. If the bound does not beat the incumbent, only the bound has a meaning."""

    x: Floats
    """The fraction of each bid that wins."""
    reduced_values: Floats
    """Each bid's value less the dual prices of its resources."""
    bound: float


def branch_and_bound(
    search: Search,
    deadline: Deadline,
    *,
    pivots: int = _UNLIMITED_PIVOTS,
    if_slow: Callable[[], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> None:
    """Improve `search` until it is proven, or the work, the pivots or the time run out.

    Args:
        search: The incumbent and the bound so far, which are updated in place.
        deadline: When to stop.
        pivots: The most simplex pivots, over all the nodes.
        if_slow: It is called once if the search lasts a second, and may offer `search` a better incumbent.
        should_stop: It is called once if a few nodes prove nothing, and says whether to give up.
    """
    slow_after = Deadline.after(_SLOW_SECONDS)
    packing = search.packing
    relaxation = Relaxation(packing, deadline, pivots)
    tolerance = float(rounding(packing.values.max(), _ROUNDING))
    most_nodes = min(MOST_NODES, math.ceil(_MOST_WORK / len(packing.rows)))
    root = _Node(math.inf, chosen=NO_POSITIONS, free=np.ones(len(packing.bids), dtype=bool), winners=NO_POSITIONS)
    stack = [root]

    for nodes_solved in range(most_nodes):
        while stack and stack[-1].bound <= search.best + tolerance:
            stack.pop()
        if not stack:
            search.proven = True
            return
        search.tighten(max(node.bound for node in stack))

        if nodes_solved == _FEW_NODES and should_stop is not None and should_stop():
            return
        if if_slow is not None and slow_after.left == 0:
            if_slow()
            if_slow = None
        if deadline.left == 0:
            return

        node = stack.pop()
        solution = relaxation.solve(node, search.best)
        if solution is None:
            return
        if solution.bound <= search.best + tolerance:
            continue
        if _is_fractional(solution.x).any():
            # Reduced-cost fixing: with a bid of negative reduced value, the bound falls by that much.
            may_improve = solution.bound + solution.reduced_values > search.best + tolerance
            node = node._replace(bound=solution.bound, free=node.free & may_improve)
            stack += _children(packing, node, solution.x)
        else:
            is_feasible = search.offer(np.flatnonzero(solution.x > 0.5))
            if not is_feasible:  # The simplex method's tolerances are too coarse for this program.
                return


def _children(packing: Packing, node: _Node, x: Floats) -> list[_Node]:
    """Branch on the fractional buyer or bid that adds most to the relaxation. The last child is searched first.

    A buyer with many bids is first decided as a whole, since barring one of them only moves its fraction to the next.
    """
    contributions = x * packing.values
    x_by_buyer = np.bincount(packing.owners, x).astype(float)
    has_many_bids = np.bincount(packing.owners) > _MANY_BIDS
    is_undecided = _is_fractional(x_by_buyer) & has_many_bids
    if is_undecided.any():
        contributions_by_buyer = np.bincount(packing.owners, contributions)
        buyer = int(np.where(is_undecided, contributions_by_buyer, 0.0).argmax())
        return _branch_on_buyer(packing, node, buyer)
    bid = int(np.where(_is_fractional(x), contributions, 0.0).argmax())
    return _branch_on_bid(packing, node, bid)


def _branch_on_buyer(packing: Packing, node: _Node, buyer: int) -> list[_Node]:
    loses = node._replace(free=node.free & (packing.owners != buyer))
    wins = node._replace(winners=np.append(node.winners, buyer))
    return [loses, wins]


def _branch_on_bid(packing: Packing, node: _Node, bid: int) -> list[_Node]:
    other_bids = node.free.copy()
    other_bids[bid] = False
    loses = node._replace(free=other_bids)

    chosen = np.append(node.chosen, bid)
    capacity_left = packing.capacity - packing.used(chosen)
    if capacity_left.min() < 0:
        return [loses]
    still_fitting = other_bids.copy()
    still_fitting[packing.columns_exceeding(capacity_left)] = False
    wins = node._replace(chosen=chosen, free=still_fitting)
    return [loses, wins]


def _is_fractional(x: Floats) -> Bools:
    return (x > _INTEGRALITY_TOLERANCE) & (x < 1 - _INTEGRALITY_TOLERANCE)


class Relaxation:
    """The linear relaxation in HiGHS. Each node changes its bounds, and restarts it from the last basis."""

    def __init__(self, packing: Packing, deadline: Deadline, pivots: int) -> None:
        self.packing = packing
        self.deadline = deadline
        self.pivots_left = pivots
        self.unit = unit_for(packing.values)
        self.highs = packing.in_highs(
            self.unit,
            integer=False,
            presolve="off",
            time_limit=deadline.left,
            primal_feasibility_tolerance=_FEASIBILITY_TOLERANCE,
            dual_feasibility_tolerance=_FEASIBILITY_TOLERANCE,
        )
        # The bounds that HiGHS now has: those on x, and the rows of the buyers who must win.
        self.lower = np.zeros(len(packing.bids))
        self.upper = np.ones(len(packing.bids))
        self.winners: set[int] = set()

    def solve(self, node: _Node, incumbent_welfare: float) -> _Solution | None:
        """The solution of the node's relaxation, or None if the simplex method did not finish."""
        self._set_bounds(node)
        unused = self.lower  # It stands for an array that has no meaning in a node that is pruned.
        # With a cutoff, the dual simplex method stops once the node cannot beat the incumbent. If our own bound does
        # not confirm that, the method goes on without a cutoff.
        for cutoff in (-incumbent_welfare / self.unit, math.inf):
            status = self._run_simplex(cutoff)
            if status == highspy.HighsModelStatus.kInfeasible:
                return _Solution(unused, unused, bound=-math.inf)
            if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound):
                return None
            solution = self.highs.getSolution()
            duals = -np.array(solution.row_dual) * self.unit
            reduced_values, bound = self._lagrangian_bound(node, duals)
            if bound <= incumbent_welfare:
                return _Solution(unused, reduced_values, bound)
            if status == highspy.HighsModelStatus.kOptimal:
                return _Solution(np.array(solution.col_value), reduced_values, bound)
        return None

    def _run_simplex(self, cutoff: float) -> highspy.HighsModelStatus:
        self.highs.setOptionValue("objective_bound", cutoff)
        self.highs.setOptionValue("simplex_iteration_limit", max(self.pivots_left, 0))
        if len(self.packing.rows) < _INSTANT_ENTRIES:
            self.highs.run()
        else:
            interruptibly(self.highs.run, self.deadline, lambda: self.highs.setOptionValue("time_limit", 0.0))
        _, pivots = self.highs.getInfoValue("simplex_iteration_count")
        self.pivots_left -= int(pivots)
        return self.highs.getModelStatus()

    def _lagrangian_bound(self, node: _Node, duals: Floats) -> tuple[Floats, float]:
        """The reduced values r, and the bound y · capacity + Σ_chosen r + Σ_free max(r, 0).

        The bound holds at any dual prices y of the right signs, however imprecise the simplex method is.
        """
        packing = self.packing
        prices = np.maximum(duals, 0.0)
        prices[node.winners] = duals[node.winners]  # These rows are equations, so their prices may be negative.
        costs = np.add.reduceat(prices[packing.rows] * packing.amounts, packing.starts[:-1])
        reduced_values = packing.values - costs
        from_chosen = reduced_values[node.chosen].sum()
        from_free = np.maximum(reduced_values[node.free], 0.0).sum()
        return reduced_values, float(prices @ packing.capacity + from_chosen + from_free)

    def _set_bounds(self, node: _Node) -> None:
        """Change only the bounds that differ from those of the last node."""
        winners = set(node.winners.tolist())
        for row in sorted(winners ^ self.winners):
            least = 1.0 if row in winners else -math.inf
            accepted(self.highs.changeRowBounds(row, least, 1.0))
        self.winners = winners

        lower = np.zeros(len(node.free))
        lower[node.chosen] = 1.0
        upper = np.where(node.free, 1.0, lower)
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        accepted(self.highs.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed], upper[changed]))
        self.lower = lower
        self.upper = upper
