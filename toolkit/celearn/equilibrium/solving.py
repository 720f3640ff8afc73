"""`solve`: the best allocation of a market whose values are known, with prices or payments."""

from celearn.equilibrium.allocated import Allocated
from celearn.equilibrium.linear_outcome import linear_price_outcome
from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome
from celearn.equilibrium.payments import bundle_price_outcome, vcg_outcome
from celearn.equilibrium.rules import LINEAR_RULES
from celearn.market import Market
from celearn.market.side_constraints import with_total
from celearn.market.values import checked_market
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.search import search_for
from celearn.side_constraints.wins import best_within_holdings
from celearn.support.deadline import Deadline
from celearn.support.progress import begin, showing_progress
from noisy_markets.errors import require

_SEARCH_SHARE = 0.9
"""Of the time limit, for the allocation. The rest is for its prices."""


def solve(
    market: Market,
    prices: str | None = None,
    *,
    total: float | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: bool = True,
) -> Outcome:
    """Find the allocation with the most welfare (winner determination), and price it.

    Among equal totals, the most buyers are served. Then a lottery decides, which is drawn from the bids themselves.

    Args:
        market: The bids, with any side constraints.
        prices: The rule for prices or payments. "capped" gives the linear prices with the least UM loss at which no
            winner pays more than its bid. It is the default, except in an assignment, whose numbers are not offers.
            There the default is "balanced", which is the same without that cap. "min" and "max" take the least and
            the most revenue among the balanced prices. "total-slack" is the paper's rule. "bundle" gives each buyer
            prices of its own, which are an exact equilibrium unless time runs out. "vcg" gives
            Vickrey–Clarke–Groves payments.
        total: What the payments must add up to, such as a rent. Everyone is then placed, at the envy-free prices
            that leave the worst-off buyer best off.
        solver: "auto" picks the solver that should be fastest. The others are "assignment", "subsets",
            "quantities", "branch", "conflicts", "highs", "cbc", and any solver that PuLP finds installed.
            An assignment is always solved by "assignment".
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
    market = Market(with_total(market.pairs, total), market.values)
    rule = _checked_rule(market, prices)
    deadline = Deadline.after(time_limit)
    with showing_progress(progress):
        allocated = _allocate(market, rule, solver, deadline)
        if rule == "vcg":
            return vcg_outcome(allocated, deadline)
        if rule == "bundle":
            return bundle_price_outcome(allocated, deadline)
        return linear_price_outcome(allocated, rule, deadline)


def _checked_rule(market: Market, rule: str | None) -> str:
    rewrite = rewrite_for(market.pairs)
    if rule is None:
        rule = rewrite.default_rule
    rules = (*LINEAR_RULES, *PAYMENT_RULES)
    require(rule in rules, f"no price rule {rule!r}; choose one of {', '.join(rules)}")
    rewrite.check_rule(rule)
    return rule


def _allocate(market: Market, rule: str, solver: str, deadline: Deadline) -> Allocated:
    begin("finding the best allocation")
    solves = 1
    if rule in PAYMENT_RULES:  # Those take one more solve for each winner, and at least one for the core.
        most_winners = min(len(market.pairs.buyers), int(market.pairs.supply.sum()))
        solves += most_winners + 1
    best = search_for(market, solver, deadline=deadline.share(_SEARCH_SHARE), solves=solves)

    winning = best.winning
    if best.gap > 0:
        winning = best_within_holdings(best.market, winning, deadline)
    rewrite = rewrite_for(market.pairs)
    winning = rewrite.final_winners(best.market.values, winning)
    return Allocated(market, rewrite, best, winning)
