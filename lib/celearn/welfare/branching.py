"""Depth-first branch and bound on HiGHS's simplex method.

Auctions have few rows and strong relaxations, so a node costs a few pivots, and reduced costs rule most bids
out. A general solver spends longer on cuts at its root than this does in all. Where cuts are needed, this gives up.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from celearn.support.arrays import Bools, Floats, Ints
from celearn.support.clock import Deadline, interruptibly
from celearn.support.lp import unit_for
from celearn.welfare.packing import Packing, Progress

_MAX_NODES = 6000
_MAX_WORK = 6e7
"""Nodes times entries. Counting work and not seconds keeps the result the same on every machine."""
_INSTANT_ENTRIES = 30_000
_MANY_BIDS = 10
_WHOLE = 1e-7
_ROUNDING = 1e-12


class _Node(NamedTuple):
    bound: float
    chosen: Ints
    free: Bools
    winners: Ints
    """The rows of the buyers who must win."""


def branch_and_bound(packing: Packing, progress: Progress, deadline: Deadline) -> None:
    """Improve `progress` until it is proven, or the work or the time runs out."""
    relaxation, values, none = _Relaxation(packing, deadline), packing.values, np.array([], dtype=np.intp)
    slack, nodes = _ROUNDING * float(values.max()), [_Node(math.inf, none, np.ones(len(values), dtype=bool), none)]
    for _ in range(min(_MAX_NODES, math.ceil(_MAX_WORK / len(packing.rows)))):
        while nodes and nodes[-1].bound <= progress.best + slack:
            nodes.pop()
        if not nodes:
            progress.proven = True
            return
        progress.limit(max(node.bound for node in nodes))
        node = nodes.pop()
        if deadline.left == 0 or (solved := relaxation.solve(node, progress.best)) is None:
            return
        shares, gains, bound = solved
        if bound <= progress.best + slack:
            continue
        if _fractional(shares).any():
            free = node.free & (bound + gains > progress.best + slack)
            nodes += _children(packing, node._replace(bound=bound, free=free), shares)
        elif not progress.offer(np.flatnonzero(shares > 0.5)):
            return


def _children(packing: Packing, node: _Node, shares: Floats) -> list[_Node]:
    """Without and with the heaviest fractional bid. A buyer with many bids is first decided as a whole,
    since barring one of them only moves its share to the next.
    """
    owners, weights = packing.rows[packing.starts[1:] - 1], shares * packing.values
    heavy = (
        _fractional(np.bincount(owners, shares).astype(float))
        * np.bincount(owners, weights)
        * (np.bincount(owners) > _MANY_BIDS)
    )
    if heavy.any():
        buyer = int(heavy.argmax())
        return [
            node._replace(free=node.free & (owners != buyer)),
            node._replace(winners=np.append(node.winners, buyer)),
        ]
    bid = int(np.argmax(_fractional(shares) * weights))
    free, chosen = node.free.copy(), np.append(node.chosen, bid)
    free[bid], left = False, packing.capacity - packing.used(chosen)
    fitting = free.copy()
    fitting[packing.columns[packing.amounts > left[packing.rows]]] = False
    return [node._replace(free=free), *[node._replace(chosen=chosen, free=fitting)] * bool(left.min() >= 0)]


def _fractional(shares: Floats) -> Bools:
    return (shares > _WHOLE) & (shares < 1 - _WHOLE)


class _Relaxation:
    """One linear program, restarted from its last basis at each node."""

    def __init__(self, packing: Packing, deadline: Deadline) -> None:
        self.packing, self.deadline, self.unit = packing, deadline, unit_for(packing.values)
        tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        self.highs = packing.in_highs(self.unit, integer=False, presolve="off", time_limit=deadline.left, **tolerances)
        self.low, self.high, self.winners = np.zeros(len(packing.bids)), np.ones(len(packing.bids)), set[int]()

    def solve(self, node: _Node, best: float) -> tuple[Floats, Floats, float] | None:
        """Each bid's share and reduced value, and a bound; or None if the simplex method did not finish.

        The bound is worked out from the duals alone, so it holds whatever their precision.
        """
        packing = self.packing
        self._move_to(node)
        for cutoff in (-best / self.unit, math.inf):  # The dual method may stop as soon as the node is hopeless.
            self.highs.setOptionValue("objective_bound", cutoff)
            self._run()
            solution, ending = self.highs.getSolution(), self.highs.getModelStatus()
            if ending == highspy.HighsModelStatus.kInfeasible:
                return self.low, self.low, -math.inf
            if ending not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound):
                return None
            duals = -np.array(solution.row_dual) * self.unit
            prices = np.maximum(duals, 0.0)
            prices[node.winners] = duals[node.winners]
            gains = packing.values - np.add.reduceat(prices[packing.rows] * packing.amounts, packing.starts[:-1])
            bound = float(
                prices @ packing.capacity + gains[node.chosen].sum() + np.maximum(gains[node.free], 0.0).sum()
            )
            if bound <= best:
                return self.low, gains, bound
            if ending == highspy.HighsModelStatus.kOptimal:
                return np.array(solution.col_value), gains, bound
        return None

    def _move_to(self, node: _Node) -> None:
        low, winners = np.zeros(len(node.free)), set(node.winners.tolist())
        low[node.chosen] = 1.0
        changed = np.flatnonzero((low != self.low) | (low + node.free != self.high))
        for row in sorted(winners ^ self.winners):
            self.highs.changeRowBounds(row, 1.0 if row in winners else -math.inf, 1.0)
        self.low, self.high, self.winners = low, low + node.free, winners
        self.highs.changeColsBounds(len(changed), changed.astype(np.int32), low[changed], self.high[changed])

    def _run(self) -> None:
        if len(self.packing.rows) < _INSTANT_ENTRIES:
            self.highs.run()
        else:
            interruptibly(self.highs.run, self.deadline, lambda: self.highs.setOptionValue("time_limit", 0.0))
