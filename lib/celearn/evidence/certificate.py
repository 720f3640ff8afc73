"""What intervals on the values prove about an outcome. docs/guarantee.md has the proofs."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.core import advantage
from celearn.equilibrium.linear import least_worst_prices
from celearn.equilibrium.rules import priced_apart
from celearn.evidence.intervals import Intervals
from celearn.market import NOTHING, Allocation, Market, Name
from celearn.market.naming import locate, price_vector
from celearn.support.arrays import Floats
from celearn.support.clock import NEVER, Deadline
from celearn.support.errors import require
from celearn.welfare import solver_for
from celearn.welfare.solver import Solver


class Certificate(NamedTuple):
    """No buyer, and not the seller, would gain more than `certified_loss` by choosing freely.

    With this allocation, no prices per good that leave unsold goods at 0 bring that loss below `floor`.
    """

    certified_loss: float
    floor: float


def certify(
    intervals: Intervals, allocation: Mapping[Name, Collection[Name]], prices: Mapping[Name, float]
) -> Certificate:
    """The certificate of any outcome with linear prices, however it was chosen."""
    positions, pairs = _located(intervals, allocation), intervals.estimates.pairs
    amounts, unsold = price_vector(pairs, prices), pairs.unsold(positions)
    require(bool(np.all(np.isfinite(amounts) & (amounts >= 0))), "prices must be finite and at least 0")
    buyers = at_worst(intervals, positions).worst(amounts)
    return Certificate(max(buyers, float(amounts @ unsold)), loss_floor(intervals, positions, amounts * (unsold == 0)))


def welfare_gap(
    intervals: Intervals, allocation: Mapping[Name, Collection[Name]], *, time_limit: float | None = None
) -> float:
    """No allocation is truly better than this one by more than the result. A time limit can only raise it."""
    return gap_of(intervals, _located(intervals, allocation), Deadline.after(time_limit))


def at_worst(intervals: Intervals, allocation: Allocation) -> Alternatives:
    """Every alternative at its upper end, against the buyer's own bundle at its lower end."""
    return Alternatives(intervals.estimates.pairs, allocation, offered=intervals.upper, held=intervals.lower)


def loss_floor(intervals: Intervals, allocation: Allocation, near: Floats, deadline: Deadline = NEVER) -> float:
    """The least worst violation with the ends swapped, or 0 if time runs out. The search starts from prices `near`."""
    at_best = Alternatives(intervals.estimates.pairs, allocation, offered=intervals.lower, held=intervals.upper)
    if not np.isfinite(intervals.upper[allocation[allocation != NOTHING]]).all() or at_best.worst(near) == 0:
        return 0.0
    floor = at_best.worst(priced_apart(at_best, least_worst_prices, deadline, near))
    return 0.0 if deadline.overdue else floor


def least_favourable(intervals: Intervals, allocation: Allocation, epsilon: float = 0.0) -> Market:
    """Held bundles at their lower ends and all others at their upper ends, with every change of bundle costing ε."""
    pairs, held = intervals.estimates.pairs, allocation[allocation != NOTHING]
    values = intervals.upper - pairs.spread(epsilon * (allocation == NOTHING))
    values[held], values[pairs.empty] = intervals.lower[held] + epsilon, 0.0
    return Market(pairs, values)


def gap_of(intervals: Intervals, allocation: Allocation, deadline: Deadline = NEVER) -> float:
    """How far `allocation` falls short of the best welfare in its least favourable market."""
    if not intervals.bounded:
        return math.inf
    return shortfall(solver_for(least_favourable(intervals, allocation), deadline=deadline), allocation)


def shortfall(solver: Solver, allocation: Allocation) -> float:
    """The most that any allocation can be worth above `allocation`, in the solver's market."""
    gains = (advantage(own.market.values, own.allocation, part.inside(allocation)) for part, own in solver.parts)
    return max(sum(gains) + solver.gap, 0.0)


def least_bundle_loss(intervals: Intervals, allocation: Allocation, deadline: Deadline = NEVER) -> tuple[float, Solver]:
    """The least ε at which `allocation` is optimal in its least favourable market, and that market's solver.

    A rival's advantage falls by ε for each buyer whose bundle differs, so each rival found gives a better ε.
    """
    epsilon, solver = 0.0, solver_for(least_favourable(intervals, allocation), deadline=deadline)
    while solver.gap == 0:
        steps = [
            advantage(own.market.values, own.allocation, held) / max(int((own.allocation != held).sum()), 1)
            for part, own in solver.parts
            for held in [part.inside(allocation)]
        ]
        if epsilon + max(steps) <= epsilon:
            return epsilon, solver
        epsilon += max(steps)
        solver = solver.again(least_favourable(intervals, allocation, epsilon).values, deadline, allocation)
    return epsilon + shortfall(solver, allocation), solver  # Out of time, but every rival differs in some buyer.


def _located(intervals: Intervals, allocation: Mapping[Name, Collection[Name]]) -> Allocation:
    pairs, lower, upper = intervals.estimates.pairs, intervals.lower, intervals.upper
    require(
        np.shape(lower) == np.shape(upper) == (len(pairs),)
        and bool(np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf))),
        "the intervals need one lower end and one upper end, no smaller, for each pair",
    )
    return locate(pairs, allocation)
