"""Depth-first branch and bound on HiGHS's simplex method.

Auctions have few rows and strong relaxations, so a node costs a few pivots, and reduced costs rule most bids
out. A general solver spends longer on cuts at its root than this does in all. Where cuts are needed, this gives up.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from celearn.support.compiled import interruptibly
from celearn.support.deadline import Deadline
from celearn.welfare.packing import Packing, Search
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints, rounding, unit_for
from noisy_markets.linear_program import accepted

_MAX_NODES = 6000
_MAX_WORK = 6e7
"""Nodes times entries. Counting work and not seconds keeps the result the same on every machine."""
_FEW_NODES = 24
"""These take about as long as a small table. A search that needs more counts as hard."""
_SLOW_SECONDS = 1.0
_ANY_PIVOTS = 2**31 - 1
_INSTANT_ENTRIES = 30_000
_MANY_BIDS = 10
_WHOLE = 1e-7
_ROUNDING = 1e-12


class _Node(NamedTuple):
    """The allocations that hold the bids `chosen`, otherwise only `free` bids, and some bid of each of `winners`."""

    bound: float
    chosen: Ints
    free: Bools
    winners: Ints
    """Buyers, by their rows in the program."""


class _Relaxed(NamedTuple):
    """A node's linear program, solved: each bid's share and reduced value, and a bound on the node."""

    shares: Floats
    reduced_values: Floats
    bound: float


def branch_and_bound(
    search: Search,
    deadline: Deadline,
    *,
    pivots: int = _ANY_PIVOTS,
    if_slow: Callable[[], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> None:
    """Improve `search` until it is proven, or the work, the `pivots` or the time run out.

    `if_slow` is called once, after a second, to offer a better allocation. `should_stop` is asked once, when a few
    nodes have proven nothing.
    """
    patience = Deadline.after(_SLOW_SECONDS)
    packing = search.packing
    relaxation = _Relaxation(packing, deadline, pivots)
    slack = float(rounding(packing.values.max(), _ROUNDING))
    nodes = [_Node(math.inf, NO_POSITIONS, np.ones(len(packing.bids), dtype=bool), NO_POSITIONS)]
    for solved in range(min(_MAX_NODES, math.ceil(_MAX_WORK / len(packing.rows)))):
        while nodes and nodes[-1].bound <= search.best + slack:
            nodes.pop()
        if not nodes:
            search.proven = True
            return
        search.tighten(max(node.bound for node in nodes))
        if solved == _FEW_NODES and should_stop is not None and should_stop():
            return
        if if_slow is not None and patience.left == 0:
            if_slow()
            if_slow = None
        if deadline.left == 0:
            return
        node = nodes.pop()
        relaxed = relaxation.solve(node, search.best)
        if relaxed is None:
            return
        if relaxed.bound <= search.best + slack:
            continue
        if _fractional(relaxed.shares).any():
            promising = relaxed.bound + relaxed.reduced_values > search.best + slack
            nodes += _children(packing, node._replace(bound=relaxed.bound, free=node.free & promising), relaxed.shares)
        elif not search.offer(np.flatnonzero(relaxed.shares > 0.5)):
            return


def _children(packing: Packing, node: _Node, shares: Floats) -> list[_Node]:
    """Branch on the heaviest fractional bid: first the node without it, and then the node with it.

    A buyer with many bids is first decided as a whole, since barring one of them only moves its share to the next.
    """
    owners = packing.owners
    weights = shares * packing.values
    undecided = _fractional(np.bincount(owners, shares).astype(float)) & (np.bincount(owners) > _MANY_BIDS)
    if undecided.any():
        buyer = int(np.where(undecided, np.bincount(owners, weights), 0.0).argmax())
        loses = node._replace(free=node.free & (owners != buyer))
        wins = node._replace(winners=np.append(node.winners, buyer))
        return [loses, wins]
    bid = int(np.where(_fractional(shares), weights, 0.0).argmax())
    others = node.free.copy()
    others[bid] = False
    children = [node._replace(free=others)]
    chosen = np.append(node.chosen, bid)
    left = packing.capacity - packing.used(chosen)
    if left.min() >= 0:
        fitting = others.copy()
        fitting[packing.columns[packing.amounts > left[packing.rows]]] = False
        children.append(node._replace(chosen=chosen, free=fitting))
    return children


def _fractional(shares: Floats) -> Bools:
    return (shares > _WHOLE) & (shares < 1 - _WHOLE)


class _Relaxation:
    """One linear program, restarted from its last basis at each node."""

    def __init__(self, packing: Packing, deadline: Deadline, pivots: int) -> None:
        self.packing = packing
        self.pivots_left = pivots
        self.deadline = deadline
        self.unit = unit_for(packing.values)
        tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        self.highs = packing.in_highs(self.unit, integer=False, presolve="off", time_limit=deadline.left, **tolerances)
        self.low = np.zeros(len(packing.bids))
        self.high = np.ones(len(packing.bids))
        self.winners: set[int] = set()

    def solve(self, node: _Node, best: float) -> _Relaxed | None:
        """The node's relaxation, or None if the simplex method did not finish."""
        self._move_to(node)
        for cutoff in (-best / self.unit, math.inf):  # The dual method may stop as soon as the node is hopeless.
            self.highs.setOptionValue("objective_bound", cutoff)
            self.highs.setOptionValue("simplex_iteration_limit", max(self.pivots_left, 0))
            if len(self.packing.rows) < _INSTANT_ENTRIES:
                self.highs.run()
            else:
                interruptibly(self.highs.run, self.deadline, lambda: self.highs.setOptionValue("time_limit", 0.0))
            self.pivots_left -= int(self.highs.getInfoValue("simplex_iteration_count")[1])
            status = self.highs.getModelStatus()
            if status == highspy.HighsModelStatus.kInfeasible:
                return _Relaxed(self.low, self.low, -math.inf)
            if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound):
                return None
            solution = self.highs.getSolution()
            reduced_values, bound = self._dual_bound(node, -np.array(solution.row_dual) * self.unit)
            if bound <= best:
                return _Relaxed(self.low, reduced_values, bound)
            if status == highspy.HighsModelStatus.kOptimal:
                return _Relaxed(np.array(solution.col_value), reduced_values, bound)
        return None

    def _dual_bound(self, node: _Node, duals: Floats) -> tuple[Floats, float]:
        """The reduced values and a bound, worked out from the duals alone so that it holds whatever their precision."""
        packing = self.packing
        prices = np.maximum(duals, 0.0)
        prices[node.winners] = duals[node.winners]
        costs = np.add.reduceat(prices[packing.rows] * packing.amounts, packing.starts[:-1])
        reduced = packing.values - costs
        bound = prices @ packing.capacity + reduced[node.chosen].sum() + np.maximum(reduced[node.free], 0.0).sum()
        return reduced, float(bound)

    def _move_to(self, node: _Node) -> None:
        """Change only the bounds that differ from the last node's."""
        low = np.zeros(len(node.free))
        low[node.chosen] = 1.0
        high = low + node.free
        winners = set(node.winners.tolist())
        for row in sorted(winners ^ self.winners):
            accepted(self.highs.changeRowBounds(row, 1.0 if row in winners else -math.inf, 1.0))
        changed = np.flatnonzero((low != self.low) | (high != self.high))
        accepted(self.highs.changeColsBounds(len(changed), changed.astype(np.int32), low[changed], high[changed]))
        self.low, self.high, self.winners = low, high, winners
