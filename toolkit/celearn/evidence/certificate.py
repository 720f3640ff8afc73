"""What intervals on the values prove about an outcome. docs/guarantee.md has the proofs."""

import math

import numpy as np

from celearn.equilibrium.core import advantage
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.intervals import Intervals
from celearn.market import NOTHING, Allocation, Market
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare import solver_for
from celearn.welfare.solver import Solver
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats


def at_worst(intervals: Intervals, allocation: Allocation) -> Alternatives:
    """Every alternative at its upper end, against the buyer's own bundle at its lower end."""
    return Alternatives(intervals.estimates.pairs, allocation, offered=intervals.upper, held=intervals.lower)


def loss_floor(intervals: Intervals, allocation: Allocation, near: Floats, deadline: Deadline = NEVER) -> float:
    """The least worst violation with the ends swapped, or 0 if time runs out. The search starts from prices `near`."""
    at_best = Alternatives(intervals.estimates.pairs, allocation, offered=intervals.lower, held=intervals.upper)
    if not np.isfinite(intervals.upper[allocation[allocation != NOTHING]]).all() or at_best.worst(near) == 0:
        return 0.0
    floor = at_best.worst(priced_by_part(at_best, "least-worst", deadline, near))
    return 0.0 if deadline.overdue else floor


def least_favourable(intervals: Intervals, allocation: Allocation, epsilon: float = 0.0) -> Market:
    """Held bundles at their lower ends and all others at their upper ends, with every change of bundle costing ε."""
    pairs = intervals.estimates.pairs
    held = allocation[allocation != NOTHING]
    values = intervals.upper - pairs.spread(np.where(allocation == NOTHING, epsilon, 0.0))
    values[held] = intervals.lower[held] + epsilon
    values[pairs.empty] = 0.0
    return Market(pairs, values)


def gap_of(intervals: Intervals, allocation: Allocation, deadline: Deadline = NEVER) -> float:
    """How far `allocation` falls short of the best welfare in its least favourable market."""
    if not intervals.bounded:
        return math.inf
    return shortfall(solver_for(least_favourable(intervals, allocation), deadline=deadline), allocation)


def shortfall(solver: Solver, allocation: Allocation) -> float:
    """The most that any allocation can be worth above `allocation`, in the solver's market."""
    gain = 0.0
    for part, best in solver.parts:
        gain += advantage(best.market.values, best.allocation, part.inside(allocation))
    return max(gain + solver.gap, 0.0)


def least_bundle_loss(intervals: Intervals, allocation: Allocation, deadline: Deadline = NEVER) -> tuple[float, Solver]:
    """The least ε at which `allocation` is optimal in its least favourable market, and that market's solver.

    A rival's advantage falls by ε for each buyer whose bundle differs, so each rival found gives a better ε.
    """
    epsilon = 0.0
    solver = solver_for(least_favourable(intervals, allocation), deadline=deadline)
    while solver.gap == 0:
        steps = []
        for part, rival in solver.parts:
            held = part.inside(allocation)
            moved = max(int((rival.allocation != held).sum()), 1)
            steps.append(advantage(rival.market.values, rival.allocation, held) / moved)
        if epsilon + max(steps) <= epsilon:
            return epsilon, solver
        epsilon += max(steps)
        solver = solver.with_values(least_favourable(intervals, allocation, epsilon).values, deadline, allocation)
    return epsilon + shortfall(solver, allocation), solver  # Out of time, but every rival differs in some buyer.
