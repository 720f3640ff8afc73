"""Depth-first branch and bound on HiGHS's simplex method.

Auctions have few rows and strong relaxations, so a node costs a few pivots, and reduced costs rule most bids
out. A general solver spends longer on cuts at its root than this does in all. Where cuts are needed, this gives up.
"""

import math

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
_WHOLE = 1e-7
_ROUNDING = 1e-12


def branch_and_bound(packing: Packing, progress: Progress, deadline: Deadline) -> None:
    """Improve `progress` until it is proven, or the work or the time runs out."""
    relaxation, values = _Relaxation(packing, deadline), packing.values
    slack = _ROUNDING * float(values.max())
    nodes = [(math.inf, np.array([], dtype=np.intp), np.ones(len(values), dtype=bool))]
    for _ in range(min(_MAX_NODES, math.ceil(_MAX_WORK / len(packing.rows)))):
        while nodes and nodes[-1][0] <= progress.best + slack:
            nodes.pop()
        if not nodes:
            progress.proven = True
            return
        progress.limit(max(node[0] for node in nodes))
        _, chosen, free = nodes.pop()
        if deadline.left == 0 or (solved := relaxation.solve(chosen, free, progress.best)) is None:
            return
        shares, gains, bound = solved
        if bound <= progress.best + slack:
            continue
        fractional = free & (shares > _WHOLE) & (shares < 1 - _WHOLE)
        if not fractional.any():
            if not progress.offer(np.flatnonzero(shares > 0.5)):
                return
            continue
        free = free & (bound + gains > progress.best + slack)
        bid = int(np.argmax(fractional * shares * values))
        free[bid], taken = False, np.append(chosen, bid)
        nodes.append((bound, chosen, free))
        if (left := packing.capacity - packing.used(taken)).min() >= 0:
            fitting = free.copy()
            fitting[packing.columns[packing.amounts > left[packing.rows]]] = False
            nodes.append((bound, taken, fitting))


class _Relaxation:
    """One linear program, restarted from its last basis at each node."""

    def __init__(self, packing: Packing, deadline: Deadline) -> None:
        self.packing, self.deadline, self.unit = packing, deadline, unit_for(packing.values)
        tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        self.highs = packing.in_highs(self.unit, integer=False, presolve="off", time_limit=deadline.left, **tolerances)
        self.low, self.high = np.zeros(len(packing.bids)), np.ones(len(packing.bids))

    def solve(self, chosen: Ints, free: Bools, best: float) -> tuple[Floats, Floats, float] | None:
        """Each bid's share and reduced value, and a bound; or None if the simplex method did not finish.

        The bound is worked out from the duals alone, so it holds whatever their precision.
        """
        packing, low = self.packing, np.zeros(len(free))
        low[chosen] = 1.0
        changed = np.flatnonzero((low != self.low) | (low + free != self.high))
        self.low, self.high = low, low + free
        self.highs.changeColsBounds(len(changed), changed.astype(np.int32), low[changed], self.high[changed])
        for cutoff in (-best / self.unit, math.inf):  # The dual method may stop as soon as the node is hopeless.
            self.highs.setOptionValue("objective_bound", cutoff)
            self._run()
            solution, ending = self.highs.getSolution(), self.highs.getModelStatus()
            if ending not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound):
                return None
            prices = np.maximum(-np.array(solution.row_dual), 0.0) * self.unit
            gains = packing.values - np.add.reduceat(prices[packing.rows] * packing.amounts, packing.starts[:-1])
            bound = float(prices @ packing.capacity + gains[chosen].sum() + np.maximum(gains[free], 0.0).sum())
            if bound <= best:
                return low, gains, bound
            if ending == highspy.HighsModelStatus.kOptimal:
                return np.array(solution.col_value), gains, bound
        return None

    def _run(self) -> None:
        if len(self.packing.rows) < _INSTANT_ENTRIES:
            self.highs.run()
        else:
            interruptibly(self.highs.run, self.deadline, lambda: self.highs.setOptionValue("time_limit", 0.0))
