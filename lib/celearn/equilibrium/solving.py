"""`solve`: an allocation, prices and a verdict for a market whose values are known."""

import time
from dataclasses import dataclass, field

import numpy as np

from celearn.equilibrium.alternatives import Alternatives, um_losses
from celearn.equilibrium.core import bundle_prices, core_utilities
from celearn.equilibrium.rules import LINEAR_RULES, linear_prices
from celearn.equilibrium.sale import Sale, by_buyer, sale
from celearn.market import Bundle, Market, Name, won
from celearn.market.naming import locate, price_vector
from celearn.support.arrays import Floats
from celearn.support.errors import require
from celearn.welfare import solver_for
from celearn.welfare.solver import Solver

_LAST_MOMENT = 1e-3


@dataclass(frozen=True, kw_only=True)
class Outcome(Sale):
    """A sale with its distance from equilibrium.

    With bundle prices, `prices` is empty and `bundle_prices` has one entry per bid; an unlisted bundle
    costs as much as its dearest listed subset. `gap` is the welfare that a time limit left unruled out.
    """

    losses: dict[Name, float]
    is_equilibrium: bool
    gap: float
    bundle_prices: dict[tuple[Name, Bundle], float] | None = field(repr=False)
    least_revenue: bool | None = field(repr=False)
    """For bundle prices: False if a time limit left winners paying their full bids."""

    @property
    def um_loss(self) -> float:
        """The most utility that any buyer would gain by choosing freely at these prices."""
        return max(self.losses.values())


def solve(
    market: Market, prices: str = "balanced", *, solver: str = "auto", time_limit: float | None = None
) -> Outcome:
    """Maximise welfare, then price the allocation.

    `prices` is "balanced" (least worst violation), "min" or "max" (least or most revenue among those),
    "total-slack" (the paper's) or "bundle" (personalised, least revenue, always an exact equilibrium).
    `time_limit` is the seconds that integer programs may take in all.
    """
    rules = (*LINEAR_RULES, "bundle")
    require(prices in rules, f"no price rule {prices!r}; choose one of {', '.join(rules)}")
    deadline = None if time_limit is None else time.monotonic() + time_limit
    best, pairs = solver_for(market, solver, time_limit=time_limit), market.pairs
    if prices == "bundle":
        utilities = None if best.gap > 0 else _least_revenue_utilities(best, solver, deadline)
        linear, least_revenue = None, utilities is not None
        costs = bundle_prices(market, np.zeros(len(pairs.buyers)) if utilities is None else utilities)
    else:
        linear, least_revenue = linear_prices(best, prices), None
        costs = pairs.bundles.costs(linear)
    losses = um_losses(market, best.allocation, costs).with_walking_away
    losses[losses <= market.tolerance] = 0.0
    return Outcome(
        **vars(sale(market, best.allocation, costs, linear)),
        losses=by_buyer(pairs, losses),
        is_equilibrium=not losses.any() and (linear is not None or best.gap == 0),
        gap=best.gap,
        bundle_prices=dict(zip(pairs, costs.tolist(), strict=True)) if linear is None else None,
        least_revenue=least_revenue,
    )


def loss_in(market: Market, outcome: Sale) -> float:
    """The UM loss in `market` of an outcome with linear prices that was found from estimates of it."""
    alternatives = Alternatives.of(market, locate(market.pairs, outcome.allocation))
    return alternatives.worst(price_vector(market.pairs, outcome.prices))


def _least_revenue_utilities(best: Solver, solver: str, deadline: float | None) -> Floats | None:
    market = best.market
    # Under unit demand, the buyers' best point of the core is their utility at the lowest linear prices.
    if market.pairs.bundles.sole_goods is not None:
        return won(market.values - market.pairs.bundles.costs(linear_prices(best, "min")), best.allocation)

    def in_time(rival: Market) -> Solver:
        left = None if deadline is None else max(deadline - time.monotonic(), _LAST_MOMENT)
        return solver_for(rival, solver, time_limit=left)

    return core_utilities(market, best.allocation, in_time)
