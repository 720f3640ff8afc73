"""Certificates under terms of sale, for the best outcome or one that the user brings. Intervals shift as bids do."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from celearn.evidence.certificate import CertifiedOutcome, at_worst, best_outcome, certified, gap_of, loss_floor
from celearn.evidence.combined import ONLY_LISTED
from celearn.evidence.source import Intervals
from celearn.market import NOTHING, Allocation, Market, Pairs
from celearn.market.naming import NamedAllocation, NameIndex, locate
from celearn.market.pairs import Terms, plain_pairs
from celearn.support.deadline import NEVER, Deadline
from celearn.terms.placing import envy, envy_free_prices, lifted
from celearn.terms.reserves import bundle_reserves, meeting_reserves, net_of_reserves, with_reserves
from celearn.welfare import solver_for
from noisy_markets.arrays import Floats
from noisy_markets.errors import require
from noisy_markets.markets import as_allocation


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
    goods, amounts = NameIndex(pairs.goods), np.zeros(len(pairs.goods))
    for good, price in prices.items():
        amounts[goods.find(good, f"the prices name {good!r}, which is not a good here")] = price
    if pairs.terms.place_all:
        require(bool(np.isfinite(amounts).all()), "prices must be finite")
        return Certificate(_worst_envy(intervals, positions, amounts), 0.0)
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


def listing_assumptions(terms: Terms) -> list[str]:
    """What a result takes for granted about the bundles without a bid, and about the seller."""
    if terms.place_all:
        return ["nobody may walk away, or take a good that they did not list"]
    clauses = [ONLY_LISTED]
    if terms.wins is not None:
        clauses = ["the values of a buyer's winning bids add, and goods beyond its bids add nothing"]
    if terms.reserve is not None:
        clauses.append("an unsold unit is worth its reserve to the seller, which counts in any gap")
    return clauses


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


def plain_intervals(intervals: Intervals) -> Intervals:
    """The intervals of the plain market."""
    pairs = intervals.estimates.pairs
    if pairs.is_plain:
        return intervals
    check_certifiable(pairs)
    if not pairs.terms.place_all:
        net, reserves = net_of_reserves(intervals.estimates), bundle_reserves(pairs)
        lower = np.minimum(intervals.lower - reserves, net.values)
        upper = np.maximum(intervals.upper - reserves, net.values)
        return replace(intervals, estimates=net, lower=lower, upper=upper)
    lower, values, upper = lifted(pairs, _more_is_better(intervals))
    return replace(intervals, estimates=Market(plain_pairs(pairs), values), lower=lower, upper=upper)


def _more_is_better(intervals: Intervals) -> Floats:
    """Rows: the lower ends, the estimates and the upper ends."""
    ends = np.array([intervals.lower, intervals.estimates.values, intervals.upper])
    return -ends[::-1] if intervals.estimates.pairs.terms.lower_is_better else ends


def _worst_envy(intervals: Intervals, allocation: Allocation, prices: Floats) -> float:
    """The most that a placed buyer could gain by moving to another good."""
    pairs = intervals.estimates.pairs
    lower, _, upper = _more_is_better(intervals) - pairs.bundles.costs(prices)
    return float(envy(pairs, allocation, upper, lower).max())


def certified_outcome(
    intervals: Intervals,
    allocation: Allocation | None = None,
    near: Floats | None = None,
    *,
    bundle: bool = False,
    total: float | None = None,
    deadline: Deadline = NEVER,
) -> CertifiedOutcome:
    """`best_outcome` under the terms of the intervals' pairs."""
    market, terms = intervals.estimates, intervals.estimates.pairs.terms
    if market.pairs.is_plain:
        return best_outcome(intervals, allocation, near, bundle=bundle, deadline=deadline)
    plain = plain_intervals(intervals)
    if allocation is None:
        allocation = solver_for(plain.estimates, deadline=deadline.share(0.4)).allocation
    others = [clause for clause in intervals.assumptions if clause != ONLY_LISTED]
    intervals = replace(intervals, assumptions=(*others, *listing_assumptions(terms)))
    if terms.place_all:
        return _placed(intervals, allocation, total, gap_of(plain, allocation, deadline))
    winning, _ = meeting_reserves(market, allocation[allocation != NOTHING])
    net = best_outcome(plain, as_allocation(market.pairs, winning), near, bundle=bundle, deadline=deadline)
    costs = net.costs + bundle_reserves(market.pairs)
    return replace(
        with_reserves(net, market, winning), intervals=intervals, costs=costs, assumptions=intervals.assumptions
    )


def _placed(intervals: Intervals, allocation: Allocation, total: float | None, gap: float) -> CertifiedOutcome:
    """Some prices free the estimates of envy, and so there is no floor."""
    market = intervals.estimates
    ends = _more_is_better(intervals)
    lower, values, upper = np.where(np.isfinite(ends), ends, ends[1])
    prices = envy_free_prices(Market(market.pairs, values), allocation, upper, lower, total)
    costs = market.pairs.bundles.costs(prices)
    loss = _worst_envy(intervals, allocation, prices) if intervals.bounded else math.inf
    return certified(intervals, allocation, prices, costs, loss, floor=0.0, gap=gap)


def plain_outcome(outcome: CertifiedOutcome) -> CertifiedOutcome:
    """The outcome with the plain market's intervals and costs, so that a buyer's gains are the same in both."""
    pairs = outcome.intervals.estimates.pairs
    if pairs.is_plain:
        return outcome
    costs = outcome.costs - bundle_reserves(pairs)
    plain = plain_intervals(outcome.intervals)
    if pairs.terms.place_all:  # Nothing tempts those who are placed to leave, or those left out to come in.
        is_placed = np.array([bool(outcome.allocation[buyer]) for buyer in pairs.buyers])[pairs.owners]
        costs = np.where(is_placed, costs - costs.max(), 2 * np.abs(plain.estimates.values).max())
    return replace(outcome, intervals=plain, costs=costs)
