"""The three bounds of a certificate: the certified loss, the floor and the welfare gap.

They hold whenever every value lies in its interval, however the outcome was chosen. Below, buyer i holds the bundle Sᵢ,
P is the prices, and lo and hi are the confidence bounds. The *plain* market is the one into which any side constraints
are rewritten. `Certificate` defines the floor, and "Certificates" in docs/guarantee.md has the proofs.
"""

import math
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.loss import um_losses
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.intervals import Intervals
from celearn.evidence.revealed_preference import revealed_preferences
from celearn.evidence.worst_case import (
    best_case_constraints,
    least_favourable_market,
    payment_caps,
    plain_intervals,
)
from celearn.market import Allocation, ExtendedPairs, won
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare import choose_solver
from noisy_markets.arrays import Floats, rounding
from noisy_markets.markets import TOLERANCE, winning_pairs


class Certificate(NamedTuple):
    """What `certify` proves about an outcome, provided that every value lies in its interval.

    Attributes:
        certified_loss: An upper bound on the UM loss of every buyer, and on the revenue that the seller forgoes. In an
            assignment, this is the worst envy of the assigned buyers.
        floor: A lower bound on the UM loss of any capped prices, with this allocation. Those are linear prices that
            leave unsold goods at 0, or at their reserves, and charge no winner more than its estimate. If the given
            prices charge a winner more, the floor drops that cap. If they sell a good below its reserve, it drops the
            cap and is halved. It then bounds the larger of the buyers' and the seller's loss. In an assignment it is 0.
    """

    certified_loss: float
    floor: float


class _SellerLoss(NamedTuple):
    """The two ways in which linear prices can break the seller's RM condition."""

    on_unsold: float
    """What the units left over would earn above their reserves."""
    below_reserve: float
    """How far the units sold are priced below their reserves."""


def linear_price_certificate(
    intervals: Intervals, allocation: Allocation, prices: Floats, costs: Floats, deadline: Deadline = NEVER
) -> Certificate:
    """The certified loss and the floor at linear prices. `costs` holds the price of each pair's bundle."""
    pairs = intervals.estimates.pairs
    preferences = revealed_preferences(intervals)
    if preferences is None:
        buyers_loss = worst_um_loss(intervals, allocation, costs)
    else:  # After demand queries, bundles that are not listed count too.
        buyers_loss = float(preferences.losses(allocation, prices).max())

    rewrite = rewrite_for(pairs)
    if not rewrite.has_rm_condition:
        return Certificate(buyers_loss, floor=0.0)

    plain_prices = prices - rewrite.reserve
    seller = _seller_loss(pairs, allocation, plain_prices)
    loss = max(buyers_loss, seller.on_unsold + seller.below_reserve)

    # The floor is for capped prices, but it drops the caps if the given prices do not respect them.
    plain = plain_intervals(intervals)
    caps = None
    if seller.below_reserve <= 0 and not _overcharges_a_winner(intervals, allocation, costs):
        caps = payment_caps(plain, allocation)
    # The search starts from the given prices, once those are feasible for the floor's program.
    start = np.where(pairs.unsold(allocation) == 0, plain_prices.clip(min=0), 0.0)
    floor = loss_floor(plain, allocation, start, caps, deadline)
    if seller.below_reserve > 0:  # Such sales can move up to half of the least loss from the buyers to the seller.
        floor /= 2
    if seller.on_unsold <= 0:  # The floor then covers the given prices, so only rounding could put it above their loss.
        floor = min(floor, loss)
    return Certificate(loss, floor)


def worst_um_loss(intervals: Intervals, allocation: Allocation, costs: Floats) -> float:
    """The largest UM loss that the intervals allow, which is 0 or else

    max over i and T ≠ Sᵢ of (hiᵢ(T) − P(T)) − (loᵢ(Sᵢ) − P(Sᵢ)).
    """
    pairs = intervals.estimates.pairs
    return float(um_losses(pairs, intervals.lower, intervals.upper, winning_pairs(allocation), costs).max())


def loss_floor(
    plain: Intervals, allocation: Allocation, near: Floats, caps: Floats | None, deadline: Deadline = NEVER
) -> float:
    """The floor: a lower bound on the UM loss of all linear prices that leave unsold goods at 0 and respect any `caps`.

    It is the optimum of a linear program, whose search starts from the prices `near`:

        min over P of max over i and T ≠ Sᵢ of (loᵢ(T) − P(T)) − (hiᵢ(Sᵢ) − P(Sᵢ)).

    The floor is 0 if that is negative, if a held bundle has no upper bound, or if time runs out.
    """
    constraints = best_case_constraints(plain, allocation)
    if not np.isfinite(plain.upper[winning_pairs(allocation)]).all() or constraints.worst(near) == 0:
        return 0.0
    prices, is_proven = priced_by_part(constraints, "least-worst", deadline, near, caps)
    return constraints.worst(prices) if is_proven else 0.0


def welfare_gap_bound(intervals: Intervals, allocation: Allocation, deadline: Deadline = NEVER) -> float:
    """An upper bound on the welfare that `allocation` loses: how far it is from optimal in its least favourable market.

    If time runs out, the solver's upper bound stands in for the optimum. After demand queries, bundles that are not
    listed count too, so the bound comes from the revealed preferences.
    """
    preferences = revealed_preferences(intervals)
    if preferences is not None:
        return preferences.welfare_gap(allocation)
    if not intervals.bounded:
        return math.inf
    market = least_favourable_market(plain_intervals(intervals), allocation)
    return choose_solver(market, deadline=deadline).gap_above(winning_pairs(allocation))


def _seller_loss(pairs: ExtendedPairs, allocation: Allocation, plain_prices: Floats) -> _SellerLoss:
    """`plain_prices` are the prices less the reserves."""
    unsold = pairs.unsold(allocation)
    sold = pairs.supply - unsold
    above_reserve = plain_prices.clip(min=0)
    below_reserve = -plain_prices.clip(max=0)
    return _SellerLoss(on_unsold=float(above_reserve @ unsold), below_reserve=float(below_reserve @ sold))


def _overcharges_a_winner(intervals: Intervals, allocation: Allocation, costs: Floats) -> bool:
    """Whether some winner pays more than the estimate of its bundle, beyond rounding."""
    payments = won(costs, allocation)
    estimates = won(intervals.estimates.values, allocation)
    return bool((payments - estimates > rounding(payments, TOLERANCE)).any())
