"""The outcome that intervals certify best, at prices per good or at bundle prices."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.core import bundle_prices, payoffs
from celearn.equilibrium.linear import balanced_prices
from celearn.equilibrium.rules import priced_apart
from celearn.equilibrium.sale import Sale, sale
from celearn.evidence.certificate import at_worst, gap_of, least_bundle_loss, least_favourable, loss_floor
from celearn.evidence.intervals import Intervals
from celearn.market import Allocation, Bundle, Market, Name
from celearn.market.naming import locate
from celearn.support.arrays import Floats
from celearn.support.clock import NEVER, Deadline, begin
from celearn.support.errors import require
from celearn.welfare import solver_for


@dataclass(frozen=True, kw_only=True)
class CertifiedOutcome(Sale):
    """A sale at estimated values, whose certificate holds with probability 1 − `delta` under its `assumptions`."""

    certified_loss: float
    floor: float
    welfare_gap: float
    """No allocation is truly better by more than this."""
    delta: float
    assumptions: tuple[str, ...]
    intervals: Intervals = field(repr=False, compare=False)
    costs: Floats = field(repr=False, compare=False)
    """The price of every pair, in order."""

    @cached_property
    def bundle_prices(self) -> dict[tuple[Name, Bundle], float] | None:
        """As in `solve`; None with prices per good."""
        return None if self.prices else dict(zip(self.intervals.estimates.pairs, self.costs.tolist(), strict=True))

    def meets(self, target_loss: float) -> bool:
        """Whether the loss is within `target_loss` of the floor, and the welfare gap within that much per buyer."""
        return (
            self.certified_loss <= self.floor + target_loss and self.welfare_gap <= len(self.allocation) * target_loss
        )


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
    market, prices, floor = intervals.estimates, None, 0.0
    begin("finding the best allocation")
    allocation = solver_for(market, deadline=deadline.share(0.4)).allocation if allocation is None else allocation
    begin("bounding the welfare gap")
    gap = gap_of(intervals, allocation, deadline.share(0.4 if bundle else 0.8))
    begin("certifying prices")
    # Where a value has no bound, nothing is certified, and prices can only follow its estimate.
    known = np.isfinite(intervals.upper - intervals.lower)
    lower, upper = (np.where(known, end, market.values) for end in (intervals.lower, intervals.upper))
    finite = replace(intervals, lower=lower, upper=upper)
    if bundle:
        epsilon, solver = least_bundle_loss(finite, allocation, deadline.share(0.6))
        utilities = payoffs(solver, allocation, deadline).utilities * (solver.gap == 0)
        costs = bundle_prices(least_favourable(finite, allocation, epsilon), utilities)
    else:
        prices = priced_apart(at_worst(finite, allocation), balanced_prices, deadline, near)
        costs, floor = market.pairs.bundles.costs(prices), loss_floor(intervals, allocation, prices, deadline)
    loss = float(at_worst(finite, allocation).violations_when(costs).max(initial=0.0))
    return CertifiedOutcome(
        **vars(sale(market, allocation, costs, prices)),
        certified_loss=loss if known.all() else math.inf,
        floor=floor,
        welfare_gap=gap,
        delta=intervals.delta,
        assumptions=intervals.assumptions,
        intervals=intervals,
        costs=costs,
    )


def true_losses(truth: Market, outcome: CertifiedOutcome, best_welfare: float) -> tuple[float, float]:
    """The UM loss and the welfare lost in `truth`, for an outcome that was found from estimates of it."""
    allocation = locate(truth.pairs, outcome.allocation)
    violations = Alternatives.of(truth, allocation).violations_when(outcome.costs)
    lost = best_welfare - truth.welfare(allocation)
    return float(violations.max(initial=0.0)), lost if lost > truth.tolerance else 0.0
