"""`solve`: rewrite a market's terms of sale into a plain market, solve that, and rewrite the outcome back."""

from dataclasses import replace

from celearn.equilibrium.rules import LINEAR_RULES
from celearn.equilibrium.solving import PAYMENT_RULES, Outcome, priced
from celearn.market import NOTHING, Market
from celearn.market.values import checked_market
from celearn.support.deadline import Deadline
from celearn.support.progress import begin, showing_progress
from celearn.terms.placing import solve_placing
from celearn.terms.reserves import meeting_reserves, net_of_reserves, with_reserves
from celearn.terms.wins import WinnerSets, priced_sets
from celearn.welfare import solver_for
from noisy_markets.errors import require
from noisy_markets.markets import as_allocation

_SEARCH_SHARE = 0.9
"""Of the time limit, for the allocation. The rest is for its prices."""


def solve(
    market: Market,
    prices: str = "balanced",
    *,
    total: float | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: bool = True,
) -> Outcome:
    """Find the allocation with the most welfare (winner determination), and price it.

    Args:
        market: The bids, with any terms of sale.
        prices: The rule for prices or payments. "balanced" gives one price for each good, as near to an
            equilibrium as possible. "min" and "max" take the least and the most revenue among those prices.
            "capped" is like "balanced", but charges no winner more than its bid. "total-slack" is the paper's
            rule. "bundle" gives each buyer prices of its own, which are always an exact equilibrium. "vcg" gives
            Vickrey–Clarke–Groves payments.
        total: What the payments must add up to, such as a rent. Everyone is then placed, at the envy-free prices
            that leave the worst-off buyer best off.
        solver: "auto" picks the solver that should be fastest. The others are "assignment", "subsets",
            "quantities", "branch", "conflicts", "highs", "cbc", and any solver that PuLP finds installed.
        time_limit: The seconds after which to stop searching. The result then says what is not proven.
        progress: Whether a solve of more than three seconds shows its stage on standard error.

    Returns:
        An `Outcome`.

    Example:
        >>> market = celearn.Market.from_bids([("Ana", {"attic"}, 50), ("Ben", {"attic"}, 30)])
        >>> celearn.solve(market, "min").payments
        {'Ana': 30.0, 'Ben': 0.0}
    """
    market = checked_market(market)
    rules = (*LINEAR_RULES, *PAYMENT_RULES)
    require(prices in rules, f"no price rule {prices!r}; choose one of {', '.join(rules)}")
    deadline = Deadline.after(time_limit)
    terms = market.pairs.terms
    with showing_progress(progress):
        begin("finding the best allocation")
        if terms.place_all or total is not None:
            return solve_placing(market, prices, total, solver, deadline)
        net = net_of_reserves(market)
        if terms.wins is None:
            solves = 2 + min(len(net.pairs.buyers), int(net.pairs.supply.sum())) if prices in PAYMENT_RULES else 1
            best = solver_for(net, solver, deadline=deadline.share(_SEARCH_SHARE), solves=solves)
            winning, is_tied = meeting_reserves(market, best.allocation[best.allocation != NOTHING])
            outcome = priced(best, as_allocation(net.pairs, winning), prices, deadline)
        else:
            sets = WinnerSets(net, terms.wins, solver)
            winning, gap = sets.best(net.values, deadline.share(_SEARCH_SHARE))
            winning, is_tied = meeting_reserves(market, winning)
            outcome = priced_sets(sets, winning, gap, prices, deadline)
        if is_tied and outcome.tied is False:
            outcome = replace(outcome, tied=True)
        return with_reserves(outcome, market, winning)
