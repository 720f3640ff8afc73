"""The paper's bound on a submarket, which ignores the conflicts among the other buyers."""

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import TOLERANCE, Market
from noisy_markets.welfare.buyer_order import buyer_order
from noisy_markets.welfare.subsets import buyer_table


def relaxed_submarkets(market: Market, positions: Ints) -> Floats:
    """w◇ of the two-pass strategy, for each pair (i, S): every other buyer gets its best bundle outside S."""
    pairs = market.pairs
    if pairs.bundles.are_singletons and not pairs.has_units:
        return _under_unit_demand(market)[positions]
    if buyer_order(pairs).fits:
        return _by_subset_tables(market).take(positions)
    return np.array([relaxed_submarket(market, market.values, position) for position in positions])


def relaxed_submarket(market: Market, amounts: Floats, position: int) -> float:
    """The sum of every buyer's best amount among the pairs that can win beside the one at `position`."""
    allowed = np.where(market.pairs.compatible_with(position), amounts, 0.0)
    return float(market.pairs.best_by_buyer(allowed, least=0.0).sum())


def _by_subset_tables(market: Market) -> Floats:
    """w◇ of every pair. Each buyer adds, to every other buyer's pair, its value for the goods outside that bundle."""
    pairs = market.pairs
    bounds = np.zeros(len(pairs))
    for k, buyer in enumerate(buyer_order(pairs).order):
        own = pairs.by_buyer[buyer]
        table = buyer_table(market, k)
        if 2 * len(own) < len(pairs):  # Then it is quicker to add to all pairs, and to restore the buyer's own.
            own_bounds = bounds[own]
            bounds += table.without(pairs)
            bounds[own] = own_bounds
        else:
            others = np.flatnonzero(pairs.owners != buyer)
            bounds[others] += table.without(pairs, others)
    return bounds


def _under_unit_demand(market: Market) -> Floats:
    """w◇ of every pair. Without good j, a buyer whose only best good is j takes its second best, and no other loses."""
    pairs = market.pairs
    goods = pairs.bundles.sole_goods
    best = pairs.best_by_buyer(market.values, least=0.0)
    is_best = market.values == best[pairs.owners]
    second_best = pairs.best_by_buyer(np.where(is_best, 0.0, market.values), least=0.0)
    has_one_best = np.bincount(pairs.owners[is_best], minlength=len(best)) == 1
    losses = np.where(has_one_best, best - second_best, 0.0)

    # For each pair, what its own buyer and what all buyers lose without its good. The empty bundle is good −1.
    own_loss = np.where(is_best & (goods >= 0), losses[pairs.owners], 0.0)
    total_loss = np.bincount(goods + 1, own_loss)[goods + 1]
    total = best.sum() * (1 + TOLERANCE)  # Rounding in the difference must not undercut the bound.
    return np.asarray((total - best[pairs.owners]) - (total_loss - own_loss))
