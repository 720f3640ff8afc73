"""`certify` and `welfare_gap`: the certificate of an outcome that the user gives by name.

This module checks the input. certified_bounds.py computes the bounds.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from celearn.evidence.certified_bounds import Certificate, linear_price_certificate, welfare_gap_bound
from celearn.evidence.intervals import Intervals
from celearn.market import Allocation, ExtendedPairs
from celearn.market.naming import NamedAllocation, NameIndex, locate
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import Deadline
from noisy_markets.arrays import Floats
from noisy_markets.errors import require
from noisy_markets.markets import winning_pairs


def certify(intervals: Intervals, allocation: NamedAllocation, prices: Mapping[Any, float]) -> Certificate:
    """Bound how far any outcome with linear prices is from an equilibrium, however it was chosen.

    Args:
        intervals: The confidence bounds of the values, from `Observations.intervals` or from a result's `intervals`.
        allocation: Each buyer's bundle, which must be one that it lists. A buyer who is left out gets nothing.
            An assignment must hold as many buyers as can fit.
        prices: The price of each good. A good that is left out costs 0.

    Returns:
        A `Certificate`, which holds with probability 1 − `intervals.delta`.

    Example:
        >>> market = celearn.Market.from_bids([("Ana", {"attic"}, 50), ("Ben", {"attic"}, 30)])
        >>> intervals = celearn.Intervals(market, market.values - 5, market.values + 5, delta=0)
        >>> celearn.certify(intervals, {"Ana": {"attic"}}, {"attic": 32})
        Certificate(certified_loss=3.0, floor=0.0)
    """
    _check_intervals(intervals)
    pairs = intervals.estimates.pairs
    located = _checked_allocation(pairs, allocation)
    price_array = _checked_prices(pairs, prices)
    return linear_price_certificate(intervals, located, price_array, costs=pairs.bundles.costs(price_array))


def welfare_gap(intervals: Intervals, allocation: NamedAllocation, *, time_limit: float | None = None) -> float:
    """Bound how much more welfare any other allocation could truly have.

    Args:
        intervals: The confidence bounds of the values, from `Observations.intervals` or from a result's `intervals`.
        allocation: Each buyer's bundle, which must be one that it lists. A buyer who is left out gets nothing.
            An assignment must hold as many buyers as can fit.
        time_limit: The seconds after which to stop searching. That can only make the bound larger.

    Returns:
        The bound, which holds with probability 1 − `intervals.delta`.

    Example:
        >>> market = celearn.Market.from_bids([("Ana", {"attic"}, 50), ("Ben", {"attic"}, 44)])
        >>> intervals = celearn.Intervals(market, market.values - 5, market.values + 5, delta=0)
        >>> celearn.welfare_gap(intervals, {"Ana": {"attic"}})
        4.0
    """
    _check_intervals(intervals)
    located = _checked_allocation(intervals.estimates.pairs, allocation)
    return welfare_gap_bound(intervals, located, Deadline.after(time_limit))


def _check_intervals(intervals: Intervals) -> None:
    require(
        isinstance(intervals, Intervals),
        f"Intervals are needed, not a {type(intervals).__name__}; pass `observations.intervals(delta)`, "
        "or a result's `intervals`",
    )
    pairs = intervals.estimates.pairs
    lower = intervals.lower
    upper = intervals.upper
    problem = "the intervals need one lower bound and one upper bound, no smaller, for each pair"
    require(np.shape(lower) == np.shape(upper) == (len(pairs),), problem)
    require(bool(np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf))), problem)
    rewrite_for(pairs).check_certifiable()


def _checked_allocation(pairs: ExtendedPairs, allocation: NamedAllocation) -> Allocation:
    located = locate(pairs, allocation)
    rewrite_for(pairs).check_allocation(winning_pairs(located))
    return located


def _checked_prices(pairs: ExtendedPairs, prices: Mapping[Any, float]) -> Floats:
    goods = NameIndex(pairs.goods)
    price_array = np.zeros(len(pairs.goods))
    for good, price in prices.items():
        index = goods.find(good, f"the prices name {good!r}, which is not a good here")
        price_array[index] = price
    require(bool(np.isfinite(price_array).all()), "prices must be finite")
    rewrite_for(pairs).check_prices(price_array)
    return price_array
