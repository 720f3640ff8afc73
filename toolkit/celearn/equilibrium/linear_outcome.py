"""The outcome of `solve` at linear prices."""

from typing import NamedTuple

import numpy as np

from celearn.equilibrium.allocated import Allocated
from celearn.equilibrium.loss import um_losses_beyond_rounding
from celearn.equilibrium.outcome import Outcome, by_buyer, outcome_of
from celearn.equilibrium.rules import prices_for_known_values
from celearn.market import Market
from celearn.market.decimals import spans_widely
from celearn.side_constraints.wins import as_bundles, better_sets, listed_sets, nearby_sets
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.welfare.solver import Priced, SolverResult
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import winning_pairs

_MET_BY_ANY_EQUILIBRIUM = ("capped", "balanced", "total-slack")
FEW_BIDS = 1000
"""Up to here, the linear program is quick, and its prices leave each buyer the widest margin."""


class _Pricing(NamedTuple):
    """Linear prices in the user's units, and the market in which their UM loss is measured."""

    prices: Floats
    proven: bool
    """Whether the prices are proven to follow their rule."""
    market: Market
    """The user's market or, with several wins, one whose bundles are sets of a buyer's bids."""
    winning: Ints
    losses: Floats
    """Each buyer's UM loss, or an upper bound on it."""
    losses_exact: bool = True


def linear_price_outcome(allocated: Allocated, rule: str, deadline: Deadline) -> Outcome:
    """Price the goods by one of LINEAR_RULES, and measure how far that is from an equilibrium."""
    begin("pricing the goods")
    rewrite = allocated.rewrite
    pricing = _pricing_by_solver(allocated, rule) or _pricing_by_program(allocated, rule, deadline)

    gap = allocated.gap
    is_equilibrium = not pricing.losses.any()
    if rewrite.has_rm_condition:
        # Beside a huge bid, a loss that passes for rounding can be as large as the small bids.
        may_hide_gains = allocated.best.gap > 0 and spans_widely(allocated.market.values)
        if not may_hide_gains:
            gap = min(gap, float(pricing.losses.sum()))  # Theorem 3.
        is_equilibrium = is_equilibrium and gap == 0

    return outcome_of(
        pricing.market,
        pricing.winning,
        costs=pricing.market.pairs.bundles.costs(pricing.prices),
        prices=pricing.prices,
        losses=by_buyer(allocated.market.pairs, pricing.losses),
        losses_exact=pricing.losses_exact,
        is_equilibrium=is_equilibrium,
        gap=gap,
        rule_met=pricing.proven,
    )


def _pricing_by_solver(allocated: Allocated, rule: str) -> _Pricing | None:
    """The prices that come with solving for welfare, where every bid is for one good.

    None if the solver has none, or if `_dual_prices` leaves the rule to the linear program.
    """
    market = allocated.market
    priced = allocated.rewrite.mandated_prices(allocated.best) or _dual_prices(allocated.best, rule)
    if priced is None:
        return None
    prices = priced.prices + allocated.rewrite.reserve
    costs = market.pairs.bundles.costs(prices)
    losses = um_losses_beyond_rounding(market, allocated.winning, costs, chained=priced.proven)
    return _Pricing(prices, priced.proven, market, allocated.winning, losses)


def _dual_prices(best: SolverResult, rule: str) -> Priced | None:
    """The solver's lowest equilibrium prices for "min", and its highest for "max".

    A rule that any equilibrium satisfies gets their midpoint, unless the market is small. Any other rule gets None.
    """
    pairs = best.market.pairs
    wants_extreme = rule in ("min", "max")
    is_small = pairs.side_constraints.wins is None and len(pairs) <= FEW_BIDS
    takes_midpoint = rule in _MET_BY_ANY_EQUILIBRIUM and not is_small
    if not (wants_extreme or takes_midpoint):
        return None
    try:
        prices = best.extreme_prices(highest=rule == "max") if wants_extreme else _midway_prices(best)
    except OutOfTimeError:
        return Priced(best.latest_prices(), proven=False)
    if prices is None:
        return None
    return Priced(prices, proven=True)


def _midway_prices(best: SolverResult) -> Floats | None:
    lowest = best.extreme_prices(highest=False)
    highest = best.extreme_prices(highest=True)
    if lowest is None or highest is None:
        return None
    return np.minimum((lowest + highest) / 2, highest)  # Rounding must not lift the midpoint past a bid.


def _pricing_by_program(allocated: Allocated, rule: str, deadline: Deadline) -> _Pricing:
    """The prices of the rule's linear program.

    With several wins, a buyer may have too many sets of bids to list. Those are generated: price the sets so far, add
    any that a buyer would then rather have, and repeat. With one win each there are no sets, and one pass is enough.
    """
    market = allocated.market
    sets, unlisted_buyers = listed_sets(market.pairs, every=rule == "total-slack")
    sets += nearby_sets(market.pairs, allocated.winning, unlisted_buyers)
    listed, allocation = as_bundles(market, sets, allocated.winning)
    while True:
        prices, proven = prices_for_known_values(listed, allocation, rule, deadline)
        preferred_sets, open_gains = better_sets(market, listed, prices, unlisted_buyers, deadline)
        new_sets = sorted(set(preferred_sets) - set(sets))
        if not new_sets:
            break
        sets += new_sets
        listed, allocation = as_bundles(market, sets, allocated.winning)
        if not proven or deadline.overdue:
            proven = False
            break

    # A search for a buyer's best set that ran out of time leaves a gain open, which counts as a loss.
    losses_exact = not open_gains.any()
    winning = winning_pairs(allocation)
    losses = open_gains + um_losses_beyond_rounding(listed, winning, listed.pairs.bundles.costs(prices))
    return _Pricing(prices, proven and losses_exact, listed, winning, losses, losses_exact)
