"""`solve`: an allocation, prices and a verdict for a market whose values are known."""

import math
from dataclasses import dataclass, field

from celearn.equilibrium.alternatives import losses_beyond_rounding
from celearn.equilibrium.core import bundle_prices, payoffs
from celearn.equilibrium.rules import LINEAR_RULES, linear_prices
from celearn.equilibrium.sale import Sale, by_buyer, sale
from celearn.market import Bundle, Market, Name
from celearn.support.clock import Deadline, begin, showing_progress
from celearn.support.errors import require
from celearn.welfare import solver_for
from celearn.welfare.solver import Solver

PAYMENT_RULES = ("bundle", "vcg")
_SEARCH_SHARE = 0.9
"""Of the time limit, for the allocation. The rest is for its prices."""


@dataclass(frozen=True, kw_only=True)
class Outcome(Sale):
    """A sale with its distance from equilibrium.

    With bundle prices, `prices` is empty and `bundle_prices` has one entry per bid; an unlisted bundle
    costs as much as its dearest listed subset. VCG has no prices at all, and so no `losses`.
    """

    losses: dict[Name, float]
    is_equilibrium: bool
    gap: float
    """The welfare that a time limit left unruled out."""
    bundle_prices: dict[tuple[Name, Bundle], float] | None = field(repr=False)
    least_revenue: bool | None = field(repr=False)
    """For bundle prices: False if a time limit left winners paying their full bids."""
    rule_met: bool = True
    """False if a time limit left prices or payments that are not proven to be the rule's."""
    in_core: bool | None = None
    """For bundle and vcg: whether no group of buyers could offer the seller more. None if that is unknown."""
    tied: bool | None = None
    """For bundle and vcg: whether another allocation is as good. None if that is unknown."""

    @property
    def um_loss(self) -> float:
        """The most utility that any buyer would gain by choosing freely at these prices; NaN without prices."""
        return max(self.losses.values(), default=math.nan)

    @property
    def overcharged(self) -> list[Name]:
        """The winners who pay more than they bid."""
        return [b for b, paid in self.payments.items() if paid > self.values[b] and self.losses.get(b, 0.0) > 0]


def solve(
    market: Market,
    prices: str = "balanced",
    *,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: bool = True,
) -> Outcome:
    """Maximise welfare, then price the allocation.

    `prices` is "balanced" (least worst violation), "min" or "max" (least or most revenue among those), "capped"
    (balanced, but no winner pays more than it bid), "total-slack" (the paper's), "bundle" (personalised, always an
    exact equilibrium, of least revenue and nearest to VCG) or "vcg". After `time_limit` seconds, the result says what
    is not proven. With `progress`, a solve of more than three seconds shows its stage on standard error.
    """
    rules = (*LINEAR_RULES, *PAYMENT_RULES)
    require(prices in rules, f"no price rule {prices!r}; choose one of {', '.join(rules)}")
    deadline = Deadline.after(time_limit)
    with showing_progress(progress):
        begin("finding the best allocation")
        best = solver_for(market, solver, deadline=deadline.share(_SEARCH_SHARE))
        if prices in PAYMENT_RULES:
            return _with_payments(best, deadline, vcg=prices == "vcg")
        return _with_linear_prices(best, prices, deadline)


def _with_linear_prices(best: Solver, rule: str, deadline: Deadline) -> Outcome:
    market, allocation = best.market, best.allocation
    begin("pricing the goods")
    prices = linear_prices(best, rule, deadline)
    rule_met, costs = not deadline.overdue, market.pairs.bundles.costs(prices)
    losses = losses_beyond_rounding(market, allocation, costs)
    return Outcome(
        **vars(sale(market, allocation, costs, prices)),
        losses=by_buyer(market.pairs, losses),
        is_equilibrium=not losses.any(),
        gap=best.gap,
        bundle_prices=None,
        least_revenue=None,
        rule_met=rule_met,
    )


def _with_payments(best: Solver, deadline: Deadline, *, vcg: bool) -> Outcome:
    market, kept = best.market, payoffs(best, best.allocation, deadline, vcg=vcg, find_ties=True)
    costs = bundle_prices(market, kept.utilities)
    losses = losses_beyond_rounding(market, best.allocation, costs)
    return Outcome(
        **vars(sale(market, best.allocation, costs, None)),
        losses={} if vcg else by_buyer(market.pairs, losses),
        is_equilibrium=not vcg and not losses.any() and best.gap == 0,
        gap=best.gap,
        bundle_prices=None if vcg else dict(zip(market.pairs, costs.tolist(), strict=True)),
        least_revenue=None if vcg else kept.proven,
        rule_met=kept.proven,
        in_core=kept.in_core if best.gap == 0 else None,
        tied=kept.tied,
    )
