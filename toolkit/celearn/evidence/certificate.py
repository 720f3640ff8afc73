"""What intervals prove about any outcome, and the outcome that they certify best. docs/guarantee.md has the proofs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from celearn.equilibrium.core import core_payoffs
from celearn.equilibrium.loss import um_losses
from celearn.equilibrium.outcome import Sale, sale
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.choices import Choices
from celearn.evidence.source import Intervals, payment_caps
from celearn.market import NOTHING, Allocation, Bundle, Market, Name, won
from celearn.market.naming import NamedAllocation, NameIndex, locate
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.rewrite import Rewrite
from celearn.side_constraints.search import search_for
from celearn.support.deadline import NEVER, Deadline
from celearn.support.progress import begin
from celearn.welfare import choose_solver
from celearn.welfare.solver import AnytimeSolver, bundle_prices
from noisy_markets.arrays import Floats, rounding
from noisy_markets.errors import require
from noisy_markets.markets import TOLERANCE, as_allocation
from noisy_markets.um_constraints import UMConstraints


@dataclass(frozen=True, kw_only=True)
class CertifiedOutcome(Sale):
    """An outcome found from noisy answers, with its guarantee.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays. At prices per good that is at most its estimate, except in a placing.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good. It is empty with bundle prices.
        certified_loss: No buyer would gain more than this by choosing freely. In a placing, nobody who is placed.
        floor: With this allocation, no prices per good that charge each winner at most its estimate bring the loss
            below this, except at the seller's cost. It is 0 with bundle prices.
        welfare_gap: No allocation is truly better by more than this.
        delta: The chance that any of those three bounds fails.
        assumptions: What the bounds rest on, in words.
        intervals: What is known about every value.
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
        """The price of each (buyer, bundle), or None with prices per good."""
        return None if self.prices else dict(zip(self.intervals.estimates.pairs, self.costs.tolist(), strict=True))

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
        return loss_is_met and self.welfare_gap <= len(self.allocation) * target_loss


def met_target(outcome: CertifiedOutcome) -> float:
    """The least target that an outcome meets."""
    return max(outcome.certified_loss - outcome.floor, outcome.welfare_gap / len(outcome.allocation))


def rewritten(intervals: Intervals) -> tuple[Rewrite, Intervals]:
    """The rewrite of the intervals' terms, and the intervals of its plain market."""
    estimates = intervals.estimates
    rewrite = rewrite_for(estimates.pairs)
    lower, upper = rewrite.bounds(intervals.lower, intervals.upper)
    return rewrite, replace(intervals, estimates=rewrite.market(estimates.values), lower=lower, upper=upper)


def best_outcome(
    intervals: Intervals,
    allocation: Allocation | None = None,
    near: Floats | None = None,
    *,
    bundle: bool = False,
    deadline: Deadline = NEVER,
) -> CertifiedOutcome:
    """The estimated optimum, or `allocation`, at the prices with the least certified loss within the caps."""
    market = intervals.estimates
    if allocation is None:
        begin("finding the best allocation")
        best = search_for(market, deadline=deadline.share(0.4))
        allocation = as_allocation(
            market.pairs, rewrite_for(market.pairs).final_winners(best.market.values, best.winning)
        )
    begin("certifying prices")
    # Where a value has no bound, nothing is certified, and prices can only follow its estimate.
    known = np.isfinite(intervals.upper - intervals.lower)
    lower, upper = np.where(known, [intervals.lower, intervals.upper], market.values)
    rewrite, plain = rewritten(replace(intervals, lower=lower, upper=upper))
    if bundle:  # Core prices of the least favourable market in which the allocation is optimal.
        pricing = deadline.share(0.6)
        epsilon, solver = least_bundle_loss(plain, allocation, pricing.share(0.6))
        utilities = core_payoffs(solver, allocation[allocation != NOTHING], pricing).utilities
        costs = bundle_prices(least_favourable(plain, allocation, epsilon), utilities) + rewrite.bundle_reserves
        return certified(intervals, allocation, None, costs, deadline)
    constraints = at_worst(plain, allocation)
    prices = rewrite.mandated_robust_prices(constraints, plain.estimates.values)
    if prices is None:
        caps = payment_caps(plain, allocation)
        margins, _ = priced_by_part(constraints, "balanced", deadline.share(0.5), near, caps)
        prices = rewrite.reserve + margins
    return certified(intervals, allocation, prices, market.pairs.bundles.costs(prices), deadline)


def certified(
    intervals: Intervals, allocation: Allocation, prices: Floats | None, costs: Floats, deadline: Deadline = NEVER
) -> CertifiedOutcome:
    """An outcome and its three bounds, under the user's names. They do not depend on how it was found."""
    loss, floor = loss_and_floor(intervals, allocation, prices, costs, deadline.share(0.3))
    begin("bounding the welfare gap")
    return CertifiedOutcome(
        **vars(sale(intervals.estimates, allocation[allocation != NOTHING], costs, prices)),
        certified_loss=loss if intervals.bounded or intervals._demands else math.inf,
        floor=floor,
        welfare_gap=gap_of(intervals, allocation, deadline),
        delta=intervals.delta,
        assumptions=intervals.assumptions,
        intervals=intervals,
        costs=costs,
    )


def loss_and_floor(
    intervals: Intervals, allocation: Allocation, prices: Floats | None, costs: Floats, deadline: Deadline = NEVER
) -> tuple[float, float]:
    """The certified loss and the floor. Bundle prices have no `prices`, and leave the seller nothing to gain."""
    pairs = intervals.estimates.pairs
    if intervals._demands is None or prices is None:
        loss = float(um_losses(pairs, intervals.lower, intervals.upper, allocation[allocation != NOTHING], costs).max())
    else:
        loss = float(Choices(intervals, *intervals._demands).losses(allocation, prices).max())
    if prices is None or not rewrite_for(pairs).has_rm_condition:
        return loss, 0.0
    rewrite, plain = rewritten(intervals)
    margins, unsold = prices - rewrite.reserve, pairs.unsold(allocation)
    # The seller would sell what is left and priced above its reserve, and keep what is sold below.
    held_back, undersold = margins.clip(min=0) @ unsold, -margins.clip(max=0) @ (pairs.supply - unsold)
    loss = max(loss, float(held_back + undersold))
    # The floor is for a class of prices that holds the given ones.
    payments = won(costs, allocation)
    overcharges = payments - won(intervals.estimates.values, allocation) > rounding(payments, TOLERANCE)
    caps = None if undersold > 0 or overcharges.any() else payment_caps(plain, allocation)
    floor = loss_floor(plain, allocation, np.where(unsold == 0, margins.clip(min=0), 0.0), caps, deadline)
    if undersold > 0:  # That can put up to half of the least loss on the seller.
        floor /= 2
    return loss, floor if held_back > 0 else min(floor, loss)


def gap_of(intervals: Intervals, allocation: Allocation, deadline: Deadline = NEVER) -> float:
    """How far `allocation` falls short of the best welfare in its least favourable market, or by the demands."""
    if intervals._demands is not None:
        choices = Choices(intervals, *intervals._demands)
        _, losses = choices.best_prices(allocation)
        return float(choices.gaps(allocation).min(initial=losses.sum()))
    if not intervals.bounded:
        return math.inf
    rival = choose_solver(least_favourable(rewritten(intervals)[1], allocation), deadline=deadline)
    return rival.gap_above(allocation[allocation != NOTHING])


def true_losses(truth: Market, outcome: CertifiedOutcome, best_welfare: float) -> tuple[float, float]:
    """The UM loss and the welfare lost in `truth`, for an outcome that was found from estimates of it."""
    allocation = locate(truth.pairs, outcome.allocation)
    losses = um_losses(truth.pairs, truth.values, truth.values, allocation[allocation != NOTHING], outcome.costs)
    lost = best_welfare - truth.welfare(allocation)
    return float(losses.max()), lost if lost > truth.tolerance else 0.0


def at_worst(intervals: Intervals, allocation: Allocation) -> UMConstraints:
    """In a plain market, every alternative at its upper end against the buyer's own bundle at its lower end."""
    return rewrite_for(intervals.estimates.pairs).um_constraints(
        allocation, offered=intervals.upper, held=intervals.lower
    )


def at_best(intervals: Intervals, allocation: Allocation) -> UMConstraints:
    """The same with the ends swapped."""
    return rewrite_for(intervals.estimates.pairs).um_constraints(
        allocation, offered=intervals.lower, held=intervals.upper
    )


def loss_floor(
    intervals: Intervals, allocation: Allocation, near: Floats, caps: Floats | None, deadline: Deadline = NEVER
) -> float:
    """The least worst violation `at_best` within any `caps`, or 0 if time runs out. The search starts from `near`."""
    rows = at_best(intervals, allocation)
    if not np.isfinite(intervals.upper[allocation[allocation != NOTHING]]).all() or rows.worst(near) == 0:
        return 0.0
    prices, proven = priced_by_part(rows, "least-worst", deadline, near, caps)
    return rows.worst(prices) if proven else 0.0


def least_favourable(intervals: Intervals, allocation: Allocation, epsilon: float = 0.0) -> Market:
    """Held bundles at their lower ends and all others at their upper ends, with every change of bundle costing ε."""
    pairs = intervals.estimates.pairs
    held = allocation[allocation != NOTHING]
    values = intervals.upper - pairs.spread(np.where(allocation == NOTHING, epsilon, 0.0))
    values[held] = intervals.lower[held] + epsilon
    values[pairs.empty] = 0.0
    return Market(pairs, values)


def least_bundle_loss(
    intervals: Intervals, allocation: Allocation, deadline: Deadline = NEVER
) -> tuple[float, AnytimeSolver]:
    """The least ε at which `allocation` is optimal in its least favourable market, and that market's solver.

    A rival's advantage falls by ε for each buyer whose bundle differs, so each rival found gives a better ε.
    """
    epsilon, winning = 0.0, allocation[allocation != NOTHING]
    solver = choose_solver(least_favourable(intervals, allocation), deadline=deadline)
    while solver.gap == 0:
        steps = []
        for _, rival, own in solver.by_part(winning):
            moved = np.unique(rival.market.pairs.owners[np.setxor1d(rival.winning, own)])
            steps.append(rival.gap_above(own) / max(len(moved), 1))
        if epsilon + max(steps) <= epsilon:
            return epsilon, solver
        epsilon += max(steps)
        solver = solver.with_values(least_favourable(intervals, allocation, epsilon).values, deadline, winning)
    return epsilon + solver.gap_above(winning), solver  # Out of time, but every rival differs in some buyer.


class Certificate(NamedTuple):
    """What `certify` proves about an outcome, provided that every value lies in its interval.

    Attributes:
        certified_loss: No buyer, and not the seller, would gain more than this by choosing freely. In a placing, this
            is the worst envy of those who are placed.
        floor: With this allocation, no capped prices bring the loss below this. Those are prices per good that leave
            unsold goods at 0, or at their reserves, and charge no winner more than its estimate. If the given prices
            charge a winner more, the floor drops that cap. If they sell a good below its reserve, it drops the cap and
            allows such sales too.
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
    rewrite_for(pairs).check_prices(amounts)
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
    return gap_of(intervals, _located(intervals, allocation), Deadline.after(time_limit))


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
    rewrite = rewrite_for(pairs)
    rewrite.check_certifiable()
    located = locate(pairs, allocation)
    rewrite.check_allocation(located[located != NOTHING])
    return located
