"""What intervals on the values prove about an outcome. docs/guarantee.md has the proofs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.core import advantage
from celearn.equilibrium.linear import least_worst_prices
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.intervals import Intervals
from celearn.market import NOTHING, Allocation, Market
from celearn.market.lookup import NamedAllocation, locate, price_vector
from celearn.support.arrays import Floats
from celearn.support.deadline import NEVER, Deadline
from celearn.support.errors import require
from celearn.welfare import solver_for
from celearn.welfare.solver import Solver


class Certificate(NamedTuple):
    """What `certify` proves about an outcome, provided that every value lies in its interval.

    Attributes:
        certified_loss: No buyer, and not the seller, would gain more than this by choosing freely.
        floor: With this allocation, no prices per good that leave unsold goods at 0 bring the loss below this.
    """

    certified_loss: float
    floor: float


def certify(intervals: Intervals, allocation: NamedAllocation, prices: Mapping[Any, float]) -> Certificate:
    """Bound how far any outcome with prices per good is from an equilibrium, however it was chosen.

    Args:
        intervals: What is known about the values, from `Observations.intervals` or from a result's `intervals`.
        allocation: Each buyer's bundle, which must be one that it lists. A buyer who is left out gets nothing.
        prices: The price of each good. A good that is left out costs 0.

    Returns:
        A `Certificate`, which holds with probability 1 − `intervals.delta`.

    Example:
        >>> market = celearn.Market.from_bids([("Ana", {"attic"}, 50), ("Ben", {"attic"}, 30)])
        >>> intervals = celearn.Intervals(market, market.values - 5, market.values + 5, delta=0)
        >>> celearn.certify(intervals, {"Ana": {"attic"}}, {"attic": 32})
        Certificate(certified_loss=3.0, floor=0.0)
    """
    positions = _located(intervals, allocation)
    pairs = intervals.estimates.pairs
    amounts = price_vector(pairs, prices)
    require(bool(np.all(np.isfinite(amounts) & (amounts >= 0))), "prices must be finite and at least 0")
    unsold = pairs.unsold(positions)
    buyers_loss = at_worst(intervals, positions).worst(amounts)
    sellers_loss = float(amounts @ unsold)
    floor = loss_floor(intervals, positions, near=np.where(unsold == 0, amounts, 0.0))
    return Certificate(max(buyers_loss, sellers_loss), floor)


def welfare_gap(intervals: Intervals, allocation: NamedAllocation, *, time_limit: float | None = None) -> float:
    """Bound how much more welfare any other allocation could truly have.

    Args:
        intervals: What is known about the values, from `Observations.intervals` or from a result's `intervals`.
        allocation: Each buyer's bundle, which must be one that it lists. A buyer who is left out gets nothing.
        time_limit: The seconds after which to stop searching. That can only make the bound larger.

    Returns:
        The bound, which holds with probability 1 − `intervals.delta`.

    Example:
        >>> market = celearn.Market.from_bids([("Ana", {"attic"}, 50), ("Ben", {"attic"}, 44)])
        >>> intervals = celearn.Intervals(market, market.values - 5, market.values + 5, delta=0)
        >>> celearn.welfare_gap(intervals, {"Ana": {"attic"}})
        4.0
    """
    return gap_of(intervals, _located(intervals, allocation), Deadline.after(time_limit))


def at_worst(intervals: Intervals, allocation: Allocation) -> Alternatives:
    """Every alternative at its upper end, against the buyer's own bundle at its lower end."""
    return Alternatives(intervals.estimates.pairs, allocation, offered=intervals.upper, held=intervals.lower)


def loss_floor(intervals: Intervals, allocation: Allocation, near: Floats, deadline: Deadline = NEVER) -> float:
    """The least worst violation with the ends swapped, or 0 if time runs out. The search starts from prices `near`."""
    at_best = Alternatives(intervals.estimates.pairs, allocation, offered=intervals.lower, held=intervals.upper)
    if not np.isfinite(intervals.upper[allocation[allocation != NOTHING]]).all() or at_best.worst(near) == 0:
        return 0.0
    floor = at_best.worst(priced_by_part(at_best, least_worst_prices, deadline, near))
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


def _located(intervals: Intervals, allocation: NamedAllocation) -> Allocation:
    require(
        isinstance(intervals, Intervals),
        f"Intervals are needed, not a {type(intervals).__name__}; pass `observations.intervals(delta)`, "
        "or a result's `intervals`",
    )
    pairs, lower, upper = intervals.estimates.pairs, intervals.lower, intervals.upper
    require(
        np.shape(lower) == np.shape(upper) == (len(pairs),)
        and bool(np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf))),
        "the intervals need one lower end and one upper end, no smaller, for each pair",
    )
    return locate(pairs, allocation)
