"""The choice of an allocation and prices from intervals, and the result that reports them with their certificate."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.core import core_payoffs
from celearn.equilibrium.loss import um_losses
from celearn.equilibrium.outcome import Sale, sale
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.certified_bounds import linear_price_certificate, welfare_gap_bound, worst_um_loss
from celearn.evidence.intervals import Intervals
from celearn.evidence.worst_case import (
    least_bundle_loss,
    least_favourable_market,
    payment_caps,
    plain_intervals,
    worst_case_constraints,
)
from celearn.market import Allocation, Bundle, Market, Name
from celearn.market.naming import locate
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.search import search_for
from celearn.support.deadline import NEVER, Deadline
from celearn.support.progress import begin
from celearn.welfare.solver import bundle_prices
from noisy_markets.arrays import Floats
from noisy_markets.markets import as_allocation, winning_pairs

# Under a time limit, each step may take this share of the time that is left. The welfare gap comes last, with the rest.
_ALLOCATION_SHARE = 0.4
_LINEAR_PRICES_SHARE = 0.5
_BUNDLE_PRICES_SHARE = 0.6
_BUNDLE_LOSS_SHARE = 0.6  # Of the time for bundle prices.
_FLOOR_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class CertifiedOutcome(Sale):
    """An outcome found from noisy samples, with its guarantee.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays. At linear prices that is at most its estimate, except in an assignment.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good. It is empty with bundle prices.
        certified_loss: An upper bound on the UM loss: no buyer would gain more than this by choosing another bundle.
            Nor would the seller. In an assignment, it covers the buyers who are assigned.
        floor: A lower bound on the UM loss of this allocation, at any linear prices that charge each winner at most its
            estimate and leave the seller nothing to gain. It is 0 with bundle prices, and in an assignment.
        welfare_gap: No allocation is truly better by more than this.
        delta: The chance that any of those three bounds fails.
        assumptions: What the bounds rest on, in words.
        intervals: The confidence bounds of every value.
        costs: An array with the price of every pair.
    """

    certified_loss: float
    floor: float
    welfare_gap: float
    delta: float
    assumptions: tuple[str, ...]
    intervals: Intervals = field(repr=False, compare=False)
    costs: Floats = field(repr=False, compare=False)

    @cached_property
    def bundle_prices(self) -> dict[tuple[Name, Bundle], float] | None:
        """The price of each (buyer, bundle), or None with linear prices."""
        if self.prices:
            return None
        return dict(zip(self.intervals.estimates.pairs, self.costs.tolist(), strict=True))

    def meets(self, target_loss: float) -> bool:
        """Judge the guarantee against a target.

        Args:
            target_loss: The loss that is small enough.

        Returns:
            Whether the certified loss is within the target of the floor, and the welfare gap is at most the
            target times the number of buyers.

        Example:
            >>> result = celearn.learn([("Ana", {"attic"})], lambda buyer, bundle: 50, noise_scale=0, target_loss=1)
            >>> result.meets(0.5)
            True
        """
        loss_is_met = self.certified_loss <= self.floor + target_loss
        gap_is_met = self.welfare_gap <= len(self.allocation) * target_loss
        return loss_is_met and gap_is_met


def least_target_met(outcome: CertifiedOutcome) -> float:
    """The least target loss that an outcome `meets`."""
    return max(outcome.certified_loss - outcome.floor, outcome.welfare_gap / len(outcome.allocation))


def best_outcome(
    intervals: Intervals,
    allocation: Allocation | None = None,
    near: Floats | None = None,
    *,
    bundle: bool = False,
    deadline: Deadline = NEVER,
) -> CertifiedOutcome:
    """An allocation at the prices that give it the least certified loss, with its certificate.

    In a sale, linear prices are chosen among those that charge no winner more than its estimate.

    Args:
        intervals: The confidence bounds of every value.
        allocation: The allocation to price. The default is the one with the most estimated welfare.
        near: Linear prices from which the search starts, in the plain market that has no side constraints.
        bundle: Whether to find bundle prices, and not linear prices.
        deadline: When to stop searching. The certificate holds all the same.
    """
    if allocation is None:
        allocation = _estimated_optimum(intervals.estimates, deadline.share(_ALLOCATION_SHARE))
    begin("certifying prices")
    finite = _with_finite_bounds(intervals)
    if bundle:
        costs = _robust_bundle_prices(finite, allocation, deadline)
        return with_certificate(intervals, allocation, None, costs, deadline)
    prices = _robust_linear_prices(finite, allocation, near, deadline)
    costs = intervals.estimates.pairs.bundles.costs(prices)
    return with_certificate(intervals, allocation, prices, costs, deadline)


def with_certificate(
    intervals: Intervals, allocation: Allocation, prices: Floats | None, costs: Floats, deadline: Deadline = NEVER
) -> CertifiedOutcome:
    """An outcome under the user's names, with its three bounds.

    `costs` holds the price of each pair. `prices` are the linear prices, or None if `costs` are bundle prices in the
    core, which meet the seller's RM condition exactly.
    """
    if prices is None:
        loss = worst_um_loss(intervals, allocation, costs)
        floor = 0.0
    else:
        loss, floor = linear_price_certificate(intervals, allocation, prices, costs, deadline.share(_FLOOR_SHARE))
    if not intervals.bounded and intervals._demands is None:  # Only demand queries can stand in for a missing bound.
        loss = math.inf
    begin("bounding the welfare gap")
    named = sale(intervals.estimates, winning_pairs(allocation), costs, prices)
    return CertifiedOutcome(
        **vars(named),
        certified_loss=loss,
        floor=floor,
        welfare_gap=welfare_gap_bound(intervals, allocation, deadline),
        delta=intervals.delta,
        assumptions=intervals.assumptions,
        intervals=intervals,
        costs=costs,
    )


def _estimated_optimum(estimates: Market, deadline: Deadline) -> Allocation:
    begin("finding the best allocation")
    best = search_for(estimates, deadline=deadline)
    winning = rewrite_for(estimates.pairs).final_winners(best.market.values, best.winning)
    return as_allocation(estimates.pairs, winning)


def _with_finite_bounds(intervals: Intervals) -> Intervals:
    """Each unbounded interval shrinks to its estimate. That serves to choose prices, and never to certify them."""
    is_bounded = np.isfinite(intervals.upper - intervals.lower)
    estimates = intervals.estimates.values
    lower = np.where(is_bounded, intervals.lower, estimates)
    upper = np.where(is_bounded, intervals.upper, estimates)
    return replace(intervals, lower=lower, upper=upper)


def _robust_linear_prices(
    intervals: Intervals, allocation: Allocation, near: Floats | None, deadline: Deadline
) -> Floats:
    """The linear prices with the least worst-case UM loss, of those that charge no winner more than its estimate.

    The side constraints may mandate other prices.
    """
    rewrite = rewrite_for(intervals.estimates.pairs)
    plain = plain_intervals(intervals)
    constraints = worst_case_constraints(plain, allocation)
    mandated = rewrite.mandated_robust_prices(constraints, plain.estimates.values)
    if mandated is not None:
        return mandated
    caps = payment_caps(plain, allocation)
    plain_prices, _ = priced_by_part(constraints, "balanced", deadline.share(_LINEAR_PRICES_SHARE), near, caps)
    return np.asarray(rewrite.reserve + plain_prices)


def _robust_bundle_prices(intervals: Intervals, allocation: Allocation, deadline: Deadline) -> Floats:
    """Core prices, by pair, of the least favourable market at the least ε that makes the allocation optimal there."""
    plain = plain_intervals(intervals)
    deadline = deadline.share(_BUNDLE_PRICES_SHARE)
    epsilon, solver = least_bundle_loss(plain, allocation, deadline.share(_BUNDLE_LOSS_SHARE))
    utilities = core_payoffs(solver, winning_pairs(allocation), deadline).utilities
    plain_prices = bundle_prices(least_favourable_market(plain, allocation, epsilon), utilities)
    return np.asarray(plain_prices + rewrite_for(intervals.estimates.pairs).bundle_reserves)


class TrueLosses(NamedTuple):
    """What the certified loss and the welfare gap are bounds on."""

    um_loss: float
    welfare_lost: float


def true_losses(truth: Market, outcome: CertifiedOutcome, best_welfare: float) -> TrueLosses:
    """For simulations: score an outcome in the true market, which must have no side constraints."""
    allocation = locate(truth.pairs, outcome.allocation)
    losses = um_losses(truth.pairs, truth.values, truth.values, winning_pairs(allocation), outcome.costs)
    welfare_lost = best_welfare - truth.welfare(allocation)
    return TrueLosses(float(losses.max()), welfare_lost if welfare_lost > truth.tolerance else 0.0)
