"""`solve`: terms → plain market → search → final allocation → prices → evaluation."""

import numpy as np

from celearn.equilibrium.core import Payoffs, is_tied, payoffs
from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome, by_buyer, losses_beyond_rounding, sale
from celearn.equilibrium.rules import LINEAR_RULES, linear_prices
from celearn.market import Market
from celearn.market.values import checked_market, with_terms
from celearn.support.deadline import Deadline
from celearn.support.progress import begin, showing_progress
from celearn.terms.placing import check_total
from celearn.terms.rewrite import Rewrite
from celearn.terms.wins import SeveralWins, as_bundles, best_sets, listed_sets
from celearn.welfare import solver_for
from celearn.welfare.solver import Found, bundle_prices
from noisy_markets.arrays import Ints
from noisy_markets.errors import require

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
    market = Market(with_terms(market.pairs, place_all=total is not None), market.values)
    rules = (*LINEAR_RULES, *PAYMENT_RULES)
    require(prices in rules, f"no price rule {prices!r}; choose one of {', '.join(rules)}")
    check_total(total)
    require(total is None or prices == "balanced", f"a total has its own rule for prices; drop the rule {prices!r}")
    require(
        not market.pairs.terms.place_all or prices not in ("max", "capped"),
        f"when everyone is placed nobody may walk away, so the rule {prices!r} has no meaning; choose min, or a total",
    )
    deadline = Deadline.after(time_limit)
    rewrite = Rewrite.of(market.pairs, market.values)
    plain, wins = rewrite.market(market.values), market.pairs.terms.wins
    with showing_progress(progress):
        begin("finding the best allocation")
        if wins is None:
            solves = 2 + min(len(plain.pairs.buyers), int(plain.pairs.supply.sum())) if prices in PAYMENT_RULES else 1
            best: Found = solver_for(plain, solver, deadline=deadline.share(_SEARCH_SHARE), solves=solves)
        else:
            best = SeveralWins(plain, wins, solver, deadline=deadline.share(_SEARCH_SHARE))
        winning = rewrite.final(best, deadline)
        if prices in PAYMENT_RULES:
            return _at_payments(market, rewrite, best, winning, deadline, vcg=prices == "vcg")
        return _at_prices_per_good(market, rewrite, best, winning, deadline, prices, total)


def _among_those_with_a_say(rewrite: Rewrite, best: Found, winning: Ints, deadline: Deadline) -> Found:
    """The search, made again if a placing leaves anyone out."""
    values = rewrite.with_a_say(best.market.values, winning)
    return best if np.array_equal(values, best.market.values) else best.with_values(values, deadline, winning)


def _at_prices_per_good(
    market: Market, rewrite: Rewrite, best: Found, winning: Ints, deadline: Deadline, rule: str, total: float | None
) -> Outcome:
    """Under several wins, price the listed sets, add each other buyer's best set, and repeat while one is new."""
    place_all, known = market.pairs.terms.place_all, None
    begin("pricing the goods")
    if best.gap == 0 and total is None:
        known = _among_those_with_a_say(rewrite, best, winning, deadline).prices("min" if place_all else rule)
    if known is None:
        sets, unlisted = listed_sets(market.pairs, or_alone=market.pairs.sizes > 1)
        while True:
            prices, proven = linear_prices(*as_bundles(market, sets, winning), rule, deadline, total=total)
            wanted, unproven = best_sets(market, prices, unlisted, deadline)
            new = sorted(set(wanted) - {(), *sets})
            sets += new
            if not new or not proven or deadline.overdue:
                proven &= not new and not unproven.any()
                break
    else:
        prices, proven = known + rewrite.reserve, True
        sets, unproven = best_sets(market, prices, range(len(market.pairs.buyers)), deadline)
    listed, allocation = as_bundles(market, sets, winning)
    costs = listed.pairs.bundles.costs(prices)
    losses = losses_beyond_rounding(listed, allocation, costs, rewrite.bonus) + unproven
    return Outcome(
        **vars(sale(listed, allocation, costs, prices)),
        place_all=place_all,
        losses=by_buyer(market.pairs, losses),
        losses_exact=not unproven.any(),
        is_equilibrium=not losses.any(),
        gap=min(rewrite.gap(best, winning), np.inf if place_all else float(losses.sum())),  # The paper's Theorem 3.
        rule_met=proven,
    )


def _at_payments(
    market: Market, rewrite: Rewrite, best: Found, winning: Ints, deadline: Deadline, vcg: bool
) -> Outcome:
    pairs, place_all, gap = market.pairs, market.pairs.terms.place_all, rewrite.gap(best, winning)
    require(
        not (vcg and place_all and len(winning) < len(np.unique(pairs.owners[pairs.sizes > 0]))),
        "not everyone fits, and no payment measures what a place costs those left out; choose min",
    )
    kept = payoffs(_among_those_with_a_say(rewrite, best, winning, deadline), winning, deadline, vcg=vcg)
    if place_all and not kept.proven:  # Anything but 0 could hold some of the bonus.
        kept = Payoffs(pairs.sum_by_buyer(best.market.values, winning), proven=False, in_core=None)
    begin("looking for a tie")
    tied = is_tied(rewrite, best, winning, deadline) if gap == 0 and kept.proven else None
    # A bid for several goods gets no price by itself, since an unlisted set may offer more for the same goods.
    sets = [] if vcg else listed_sets(pairs, or_alone=pairs.sizes == 1)[0]
    listed, allocation = as_bundles(market, sets, winning)
    as_listed = Rewrite(listed.pairs, rewrite.bonus)
    costs = bundle_prices(as_listed.market(listed.values), kept.utilities) + as_listed.reserves
    losses = losses_beyond_rounding(listed, allocation, costs, rewrite.bonus)
    sold = sale(listed, allocation, costs, None)
    offers = () if vcg else zip(listed.pairs, costs.tolist(), strict=True)
    personal = {pair: price for pair, price in offers if not place_all or sold.allocation[pair[0]]}
    return Outcome(
        **vars(sold),
        place_all=place_all,
        losses={} if vcg else by_buyer(pairs, losses),
        is_equilibrium=not vcg and not losses.any() and gap == 0,
        gap=gap,
        bundle_prices=None if vcg else personal,
        least_revenue=None if vcg else kept.proven,
        rule_met=kept.proven,
        in_core=kept.in_core,
        tied=tied,
    )
