"""`solve`: terms → plain market → search → final allocation → prices → evaluation."""

import numpy as np

from celearn.equilibrium.core import is_tied, payoffs
from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome, by_buyer, losses_beyond_rounding, sale
from celearn.equilibrium.rules import LINEAR_RULES, Priced, default_rule, prices_for_known_values
from celearn.market import NOTHING, Market
from celearn.market.decimals import spans_widely
from celearn.market.values import check_total, checked_market, with_terms
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin, showing_progress
from celearn.terms.assignment import Moves, fairest_split
from celearn.terms.rewrite import Rewrite
from celearn.terms.search import search_for
from celearn.terms.wins import as_bundles, best_within_holdings, better_sets, listed_sets, nearby_sets
from celearn.welfare.solver import SolverResult, bundle_prices
from noisy_markets.arrays import Ints
from noisy_markets.errors import InputError, require
from noisy_markets.markets import as_allocation

_SEARCH_SHARE = 0.9
"""Of the time limit, for the allocation. The rest is for its prices."""
_FEW_BIDS = 1000
"""Up to here, the linear program is quick, and its prices leave each buyer the widest margin."""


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
        market: The bids, with any terms of sale.
        prices: The rule for prices or payments. "capped" gives one price for each good, as near to an equilibrium as
            is possible while no winner pays more than its bid. It is the default, except in a placing, whose numbers
            are no offers. There the default is "balanced", which is the same without that cap. "min" and "max" take
            the least and the most revenue among the balanced prices. "total-slack" is the paper's rule. "bundle"
            gives each buyer prices of its own, which are always an exact equilibrium. "vcg" gives
            Vickrey–Clarke–Groves payments.
        total: What the payments must add up to, such as a rent. Everyone is then placed, at the envy-free prices
            that leave the worst-off buyer best off.
        solver: "auto" picks the solver that should be fastest. The others are "assignment", "subsets",
            "quantities", "branch", "conflicts", "highs", "cbc", and any solver that PuLP finds installed.
            A placing is always solved by "assignment".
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
    rules, terms = (*LINEAR_RULES, *PAYMENT_RULES), market.pairs.terms
    prices = default_rule(terms.place_all) if prices is None else prices
    require(prices in rules, f"no price rule {prices!r}; choose one of {', '.join(rules)}")
    check_total(total)
    require(total is None or prices == "balanced", f"a total has its own rule for prices; drop the rule {prices!r}")
    require(
        not terms.place_all or prices not in ("max", "capped"),
        f"when everyone is placed nobody may walk away, so the rule {prices!r} has no meaning; choose min, or a total",
    )
    if terms.place_all and terms.wins is not None:
        require(total is None, "a total is split among people who get one good each; drop the total, or the wins")
        require(prices != "bundle", "a placing with several wins has no bundle prices; choose min")
    deadline, rewrite = Deadline.after(time_limit), Rewrite(market.pairs)
    with showing_progress(progress):
        begin("finding the best allocation")
        solves = 2 + min(len(market.pairs.buyers), int(market.pairs.supply.sum())) if prices in PAYMENT_RULES else 1
        best = search_for(market, solver, deadline=deadline.share(_SEARCH_SHARE), solves=solves)
        plain = best.market
        winning = best_within_holdings(plain, best.winning, deadline) if best.gap > 0 else best.winning
        winning = rewrite.settled(plain.values, winning)
        if prices in PAYMENT_RULES:
            return _at_payments(market, rewrite, best, winning, deadline, vcg=prices == "vcg")
        return _at_prices_per_good(market, rewrite, best, winning, deadline, prices, total)


def _prices_of_search(best: SolverResult, rule: str, total: float | None) -> Priced | None:
    """For single goods, the search's own prices in the plain market, and whether they are proven. Otherwise None."""
    pairs, values, terms = best.market.pairs, best.market.values, best.market.pairs.terms
    is_midway = rule not in ("min", "max") and not terms.place_all
    if is_midway and terms.wins is None and len(pairs) <= _FEW_BIDS:
        return None
    try:
        low, proven = best.extreme_prices(highest=rule == "max"), True
        high = best.extreme_prices(highest=True) if is_midway or total is not None else low
    except OutOfTimeError:
        low = high = best.latest_prices()
        proven = False
    if low is None or high is None:
        return None
    if total is not None:
        return fairest_split(Moves(pairs, as_allocation(pairs, best.winning), values, values), low, high, total), proven
    return np.minimum((low + high) / 2, high), proven  # Rounding must not lift the midpoint past a bid.


def _at_prices_per_good(
    market: Market,
    rewrite: Rewrite,
    best: SolverResult,
    winning: Ints,
    deadline: Deadline,
    rule: str,
    total: float | None,
) -> Outcome:
    begin("pricing the goods")
    place_all, own_prices = market.pairs.terms.place_all, _prices_of_search(best, rule, total)
    listed, won, unproven = market, winning, np.zeros(len(market.pairs.buyers))
    if own_prices is not None:
        prices, proven = own_prices[0] + rewrite.reserve, own_prices[1]
    else:  # Under several wins, price the listed sets, add those that buyers would then rather have, and repeat.
        sets, unlisted = listed_sets(market.pairs, every=rule == "total-slack")
        sets += nearby_sets(market.pairs, winning, unlisted)
        listed, allocation = as_bundles(market, sets, winning)
        while True:
            prices, proven = prices_for_known_values(listed, allocation, rule, deadline)
            better, unproven = better_sets(market, listed, prices, unlisted, deadline)
            new = sorted(set(better) - set(sets))
            sets += new
            listed, allocation = as_bundles(market, sets, winning) if new else (listed, allocation)
            if not new or not proven or deadline.overdue:
                proven &= not new and not unproven.any()
                break
        won = allocation[allocation != NOTHING]
    costs = listed.pairs.bundles.costs(prices)
    losses = unproven + losses_beyond_rounding(listed, won, costs, chained=place_all or bool(own_prices and proven))
    gap = best.gap_above(winning)
    # Beside a huge bid, a loss that passes for rounding can be as large as the small bids. Then only a search can tell.
    may_hide_gains = best.gap > 0 and spans_widely(market.values)
    if not place_all and not may_hide_gains:
        gap = min(gap, float(losses.sum()))  # The paper's Theorem 3.
    return Outcome(
        **vars(sale(listed, won, costs, prices)),
        place_all=place_all,
        losses=by_buyer(market.pairs, losses),
        losses_exact=not unproven.any(),
        is_equilibrium=not losses.any() and (place_all or gap == 0),
        gap=gap,
        rule_met=proven,
    )


def _at_payments(
    market: Market, rewrite: Rewrite, best: SolverResult, winning: Ints, deadline: Deadline, vcg: bool
) -> Outcome:
    pairs, place_all, gap = market.pairs, market.pairs.terms.place_all, best.gap_above(winning)
    wanted = np.bincount(pairs.owners, pairs.sizes, len(pairs.buyers)).clip(max=pairs.wins)
    if vcg and place_all and len(winning) < wanted.sum():
        problem = "not everyone fits" if pairs.terms.wins is None else "not everyone fits with all their wins"
        raise InputError(f"{problem}, and no payment measures what a place costs those who go without; choose min")
    kept = payoffs(best, winning, deadline, vcg=vcg)
    begin("looking for a tie")
    tied = is_tied(rewrite, best, winning, deadline) if gap == 0 and kept.proven else None
    if vcg:  # No set needs a price, so one bid bears its buyer's payment.
        listed, won, costs = market, winning, rewrite.reserves.copy()
        winners, firsts = np.unique(pairs.owners[winning], return_index=True)
        costs[winning[firsts]] += (pairs.sum_by_buyer(best.market.values, winning) - kept.utilities)[winners]
    else:
        # A bid for several goods gets no price by itself, since an unlisted set may offer more for the same goods.
        sets, unlisted = listed_sets(pairs, every=True)
        sets += [(bid,) for bid in np.flatnonzero(np.isin(pairs.owners, unlisted) & (pairs.sizes == 1)).tolist()]
        listed, allocation = as_bundles(market, sets, winning)
        won, as_listed = allocation[allocation != NOTHING], Rewrite(listed.pairs)
        costs = bundle_prices(as_listed.market(listed.values), kept.utilities) + as_listed.reserves
    losses = np.zeros(len(pairs.buyers)) if vcg else losses_beyond_rounding(listed, won, costs, chained=place_all)
    sold = sale(listed, won, costs, None)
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
