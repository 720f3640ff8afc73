"""The certificate of an outcome that the user brings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from celearn.evidence.certificate import gap_of, loss_and_floor
from celearn.evidence.source import Intervals
from celearn.market import NOTHING, Allocation, Pairs
from celearn.market.naming import NamedAllocation, NameIndex, locate
from celearn.support.deadline import Deadline
from celearn.terms.placing import with_most_placed
from noisy_markets.errors import require


class Certificate(NamedTuple):
    """What `certify` proves about an outcome, provided that every value lies in its interval.

    Attributes:
        certified_loss: No buyer, and not the seller, would gain more than this by choosing freely. In a placing, this
            is the worst envy of those who are placed.
        floor: With this allocation, no prices per good that leave unsold goods at 0, or at their reserves, bring the
            loss below this. Prices that sell a good below its reserve count only if the given ones do.
    """

    certified_loss: float
    floor: float


def certify(intervals: Intervals, allocation: NamedAllocation, prices: Mapping[Any, float]) -> Certificate:
    """Bound how far any outcome with prices per good is from an equilibrium, however it was chosen.

    Args:
        intervals: What is known about the values, from `Observations.intervals` or from a result's `intervals`.
        allocation: Each buyer's bundle, which must be one that it lists. A buyer who is left out gets nothing.
            A placing must hold as many buyers as can fit.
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
    goods, amounts = NameIndex(pairs.goods), np.zeros(len(pairs.goods))
    for good, price in prices.items():
        amounts[goods.find(good, f"the prices name {good!r}, which is not a good here")] = price
    require(bool(np.isfinite(amounts).all()), "prices must be finite")
    require(pairs.terms.place_all or amounts.min(initial=0) >= 0, "prices must be finite and at least 0")
    return Certificate(*loss_and_floor(intervals, positions, amounts, pairs.bundles.costs(amounts)))


def welfare_gap(intervals: Intervals, allocation: NamedAllocation, *, time_limit: float | None = None) -> float:
    """Bound how much more welfare any other allocation could truly have.

    Args:
        intervals: What is known about the values, from `Observations.intervals` or from a result's `intervals`.
        allocation: Each buyer's bundle, which must be one that it lists. A buyer who is left out gets nothing.
            A placing must hold as many buyers as can fit.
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
    return gap_of(intervals, positions, Deadline.after(time_limit))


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
    check_certifiable(pairs)
    located = locate(pairs, allocation)
    winning = located[located != NOTHING]
    most = len(with_most_placed(pairs, winning) if pairs.terms.place_all else winning)
    require(
        most == len(winning),
        f"the allocation places {len(winning):,} buyers where {most:,} fit, which place_all forbids; "
        "place that many, as solve does, or drop place_all",
    )
    return located


def check_certifiable(pairs: Pairs, *, bundle: bool = False) -> None:
    """Refuse what cannot be certified under these terms. A certificate over pairs cannot speak for sets of them."""
    require(
        pairs.terms.wins is None,
        "answers about single bids cannot be certified with several wins; list each set of bids as a bundle, "
        "or use learn_from_demand in Python",
    )
    require(
        not (pairs.terms.place_all and bundle),
        "placing everyone is certified at prices per good; drop the bundle prices",
    )
