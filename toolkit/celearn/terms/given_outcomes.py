"""`certify` and `welfare_gap`: what intervals prove about an outcome that the user brings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from celearn.evidence.certificate import at_worst, gap_of, loss_floor
from celearn.evidence.intervals import Intervals
from celearn.market import Allocation
from celearn.market.lookup import NamedAllocation, locate, price_vector
from celearn.support.deadline import Deadline
from celearn.terms.certifying import plain_intervals, worst_envy
from noisy_markets.errors import require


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
    if pairs.terms.place_all:
        require(bool(np.isfinite(amounts).all()), "prices must be finite")
        return Certificate(worst_envy(intervals, positions, amounts), 0.0)
    require(bool(np.all(np.isfinite(amounts) & (amounts >= 0))), "prices must be finite and at least 0")
    if pairs.terms.reserve is not None:
        amounts -= pairs.terms.reserve
    intervals = plain_intervals(intervals)
    unsold = pairs.unsold(positions)
    buyers_loss = at_worst(intervals, positions).worst(amounts)
    sellers_loss = float(np.where(amounts >= 0, amounts * unsold, -amounts * (pairs.supply - unsold)).sum())
    floor = loss_floor(intervals, positions, near=np.where(unsold == 0, amounts.clip(min=0), 0.0))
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
    positions = _located(intervals, allocation)
    return gap_of(plain_intervals(intervals), positions, Deadline.after(time_limit))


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
