"""What intervals prove about an outcome, and the outcome that they certify best. docs/guarantee.md has the proofs."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from celearn.equilibrium.core import advantage, bundle_prices, payoffs
from celearn.equilibrium.rules import priced_by_part
from celearn.equilibrium.solving import Sale, sale
from celearn.evidence.source import Intervals
from celearn.market import NOTHING, Allocation, Bundle, Market, Name
from celearn.market.naming import locate
from celearn.support.deadline import NEVER, Deadline
from celearn.support.progress import begin
from celearn.welfare import solver_for
from celearn.welfare.solver import Solver
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats
from noisy_markets.errors import require


@dataclass(frozen=True, kw_only=True)
class CertifiedOutcome(Sale):
    """An outcome found from noisy answers, with its guarantee.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good. It is empty with bundle prices.
        certified_loss: No buyer would gain more than this by choosing freely.
        floor: With this allocation, no prices per good bring the loss below this. It is 0 with bundle prices.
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


def wants_bundle_prices(prices: str) -> bool:
    """Read the `prices` argument of a certificate."""
    require(
        prices in ("linear", "balanced", "bundle"),
        f"no prices {prices!r} can be certified; choose linear, for prices per good, or bundle",
    )
    return prices == "bundle"


def best_outcome(
    intervals: Intervals,
    allocation: Allocation | None = None,
    near: Floats | None = None,
    *,
    bundle: bool = False,
    deadline: Deadline = NEVER,
) -> CertifiedOutcome:
    """The estimated optimum, or `allocation`, at the prices with the least certified loss."""
    market = intervals.estimates
    if allocation is None:
        begin("finding the best allocation")
        allocation = solver_for(market, deadline=deadline.share(0.4)).allocation
    begin("bounding the welfare gap")
    gap = gap_of(intervals, allocation, deadline.share(0.4 if bundle else 0.8))
    begin("certifying prices")
    # Where a value has no bound, nothing is certified, and prices can only follow its estimate.
    known = np.isfinite(intervals.upper - intervals.lower)
    lower = np.where(known, intervals.lower, market.values)
    upper = np.where(known, intervals.upper, market.values)
    finite = replace(intervals, lower=lower, upper=upper)
    if bundle:
        prices, floor = None, 0.0
        costs = _certified_bundle_prices(finite, allocation, deadline)
    else:
        prices = priced_by_part(at_worst(finite, allocation), "balanced", deadline, near)
        costs = market.pairs.bundles.costs(prices)
        floor = loss_floor(intervals, allocation, prices, deadline)
    loss = float(at_worst(finite, allocation).violations_when(costs).max(initial=0.0))
    return certified(intervals, allocation, prices, costs, loss if known.all() else math.inf, floor, gap)


def certified(
    intervals: Intervals, held: Allocation, prices: Floats | None, costs: Floats, loss: float, floor: float, gap: float
) -> CertifiedOutcome:
    """An outcome and its three bounds, under the user's names."""
    return CertifiedOutcome(
        **vars(sale(intervals.estimates, held, costs, prices)),
        certified_loss=loss,
        floor=floor,
        welfare_gap=gap,
        delta=intervals.delta,
        assumptions=intervals.assumptions,
        intervals=intervals,
        costs=costs,
    )


def _certified_bundle_prices(intervals: Intervals, allocation: Allocation, deadline: Deadline) -> Floats:
    """Core prices of the least favourable market in which the allocation is optimal. Out of time, buyers keep 0."""
    epsilon, solver = least_bundle_loss(intervals, allocation, deadline.share(0.6))
    utilities = np.zeros(len(allocation))
    if solver.gap == 0:
        utilities = payoffs(solver, allocation, deadline).utilities
    return bundle_prices(least_favourable(intervals, allocation, epsilon), utilities)


def true_losses(truth: Market, outcome: CertifiedOutcome, best_welfare: float) -> tuple[float, float]:
    """The UM loss and the welfare lost in `truth`, for an outcome that was found from estimates of it."""
    allocation = locate(truth.pairs, outcome.allocation)
    violations = Alternatives.of(truth, allocation).violations_when(outcome.costs)
    lost = best_welfare - truth.welfare(allocation)
    return float(violations.max(initial=0.0)), lost if lost > truth.tolerance else 0.0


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
