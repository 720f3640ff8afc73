"""Prices and a verdict for a plain market whose values are known."""

import math
from dataclasses import dataclass, field

from celearn.equilibrium.core import Payoffs, bundle_prices, payoffs
from celearn.equilibrium.rules import linear_prices, losses_beyond_rounding
from celearn.equilibrium.sale import Sale, by_buyer, sale
from celearn.market import Allocation, Bundle, Market, Name
from celearn.support.deadline import Deadline
from celearn.support.progress import begin
from celearn.welfare.solver import Solver
from noisy_markets.arrays import Floats

PAYMENT_RULES = ("bundle", "vcg")


@dataclass(frozen=True, kw_only=True)
class Outcome(Sale):
    """What `solve` found: who gets which goods, what they pay, and how far that is from an equilibrium.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is worth to it.
        payments: What each buyer pays.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good. It is empty under the rules "bundle" and "vcg".
        bundle_prices: Under the rule "bundle", the price of each (buyer, bundle) that has a bid; otherwise None.
            Any other bundle costs as much as the dearest listed bundle inside it.
        losses: The utility that each buyer would gain by choosing freely. It is empty under "vcg".
        is_equilibrium: Whether no buyer prefers another bundle, and the seller cannot earn more.
        gap: How much more welfare a time limit left possible. It is 0 once the allocation is proven optimal.
        rule_met: False if a time limit left prices or payments that are not proven to follow the rule.
        least_revenue: Under "bundle", false if a time limit left some winners paying their full bids.
        in_core: Under "bundle" and "vcg", whether no group of buyers could offer the seller more.
            None if that is unknown.
        tied: Under "bundle" and "vcg", whether another allocation is as good. None if that is unknown.
    """

    losses: dict[Name, float]
    is_equilibrium: bool
    gap: float
    bundle_prices: dict[tuple[Name, Bundle], float] | None = field(repr=False)
    least_revenue: bool | None = field(repr=False)
    rule_met: bool = True
    in_core: bool | None = None
    tied: bool | None = None

    @property
    def um_loss(self) -> float:
        """The most utility that any buyer would gain by choosing freely at these prices; NaN without prices."""
        return max(self.losses.values(), default=math.nan)

    @property
    def overcharged(self) -> list[Name]:
        """The winners who pay more than they bid."""
        return [b for b, paid in self.payments.items() if paid > self.values[b] and self.losses.get(b, 0.0) > 0]


def priced(best: Solver, allocation: Allocation, rule: str, deadline: Deadline) -> Outcome:
    """The outcome of a plain market under a rule. `allocation` is the solver's, or one that is as good."""
    market = best.market
    if rule in PAYMENT_RULES:
        kept = payoffs(best, allocation, deadline, vcg=rule == "vcg", find_ties=True)
        return payment_outcome(market, allocation, kept, gap=best.gap, vcg=rule == "vcg")
    begin("pricing the goods")
    prices = linear_prices(best, rule, deadline)
    rule_met = not deadline.overdue
    costs = market.pairs.bundles.costs(prices)
    losses = losses_beyond_rounding(market, allocation, costs)
    return linear_outcome(market, allocation, costs, prices, losses, gap=best.gap, rule_met=rule_met)


def linear_outcome(
    market: Market, allocation: Allocation, costs: Floats, prices: Floats, losses: Floats, *, gap: float, rule_met: bool
) -> Outcome:
    """An allocation at prices per good, with the cost of each pair and the loss of each buyer."""
    return Outcome(
        **vars(sale(market, allocation, costs, prices)),
        losses=by_buyer(market.pairs, losses),
        is_equilibrium=not losses.any(),
        gap=gap,
        bundle_prices=None,
        least_revenue=None,
        rule_met=rule_met,
    )


def payment_outcome(market: Market, allocation: Allocation, kept: Payoffs, *, gap: float, vcg: bool) -> Outcome:
    """An allocation at the payments that leave each buyer what it has `kept`."""
    costs = bundle_prices(market, kept.utilities)
    losses = losses_beyond_rounding(market, allocation, costs)
    return Outcome(
        **vars(sale(market, allocation, costs, None)),
        losses={} if vcg else by_buyer(market.pairs, losses),
        is_equilibrium=not vcg and not losses.any() and gap == 0,
        gap=gap,
        bundle_prices=None if vcg else dict(zip(market.pairs, costs.tolist(), strict=True)),
        least_revenue=None if vcg else kept.proven,
        rule_met=kept.proven,
        in_core=kept.in_core if gap == 0 else None,
        tied=kept.tied,
    )
