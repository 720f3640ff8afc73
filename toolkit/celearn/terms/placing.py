"""Placing everyone: add so much to every bid that placing one more person always wins, and take it off again."""

import math
from dataclasses import replace

import numpy as np

from celearn.equilibrium.sale import by_buyer
from celearn.equilibrium.solving import Outcome, linear_outcome, priced
from celearn.market import MAX_VALUE, NOTHING, Market, Pairs, won
from celearn.market.pairs import plain_pairs
from celearn.market.stating import with_terms
from celearn.support.deadline import Deadline
from celearn.terms.envy import envy, envy_free_prices
from celearn.welfare import solver_for
from noisy_markets.arrays import Floats
from noisy_markets.errors import require


def lifted(pairs: Pairs, values: Floats) -> Floats:
    """Values of which more is better, raised by the bonus for a place. The empty bundle stays at 0."""
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    longest_chain = min(len(pairs.buyers), len(pairs.goods)) + 1  # The moves that make room visit each good once.
    spread = (high - low) or abs(high) or 1.0
    bonus = 2.0 ** math.ceil(math.log2(longest_chain * spread)) - low
    return np.where(pairs.sizes > 0, values + bonus, 0.0)


def check_total(total: float | None) -> None:
    """Refuse a total that is no amount."""
    is_amount = total is None or (isinstance(total, int | float | np.number) and abs(total) <= MAX_VALUE)
    require(is_amount, f"the total must be a finite number, not {total!r}")


def solve_placing(market: Market, rule: str, total: float | None, solver: str, deadline: Deadline) -> Outcome:
    """Place as many as possible, and price the goods so that none of those placed envies another."""
    check_total(total)
    require(total is None or rule == "balanced", f"a total has its own rule for prices; drop the rule {rule!r}")
    require(
        rule not in ("max", "capped"),
        f"when everyone is placed nobody may walk away, so the rule {rule!r} has no meaning; choose min, or a total",
    )
    pairs = with_terms(market.pairs, place_all=True)
    plain, values = plain_pairs(pairs), -market.values if pairs.terms.lower_is_better else market.values
    raised = lifted(pairs, values)
    best = solver_for(Market(plain, raised), solver, deadline=deadline.share(0.5))
    allocation, gap = best.allocation, best.gap
    is_placed = pairs.spread(np.asarray(allocation != NOTHING, dtype=float)) > 0
    # Those who are left out would pay the whole bonus for a place, so they have no say in the prices.
    if (~is_placed & (pairs.sizes > 0)).any():
        require(
            rule != "vcg", "not everyone fits, and no payment measures what a place costs those left out; choose min"
        )
        best = best.with_values(np.where(is_placed, raised, 0.0), deadline.share(0.5), allocation)
    if rule in ("vcg", "bundle"):
        outcome = priced(best, allocation, rule, deadline)
        if outcome.bundle_prices is not None:
            listed = {pair: price for pair, price in outcome.bundle_prices.items() if outcome.allocation[pair[0]]}
            outcome = replace(outcome, bundle_prices=listed)
    else:
        prices = best.extreme_prices(highest=False) if total is None else None
        if prices is None:
            prices = envy_free_prices(Market(plain, values), allocation, values, values, total)
        costs = pairs.bundles.costs(prices)
        losses = envy(pairs, allocation, values - costs, values - costs)
        losses[losses <= 1e-9 * (np.abs(values).max() + np.abs(prices).max())] = 0.0
        outcome = linear_outcome(Market(plain, values), allocation, costs, prices, losses, gap=0.0, rule_met=True)
    return replace(
        outcome,
        values=by_buyer(pairs, won(market.values, allocation)),
        lower_is_better=pairs.terms.lower_is_better,
        gap=min(gap, len(allocation) * float(np.ptp(values))),
    )
