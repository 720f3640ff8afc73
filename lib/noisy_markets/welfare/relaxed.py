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
        return _under_unit_demand(market, pairs.bundles.sole_goods)[positions]
    if not buyer_order(pairs).fits:
        return np.array([best_each(market, market.values, k) for k in positions])
    bounds = np.zeros(len(pairs))
    for k, buyer in enumerate(buyer_order(pairs).order):
        bids = pairs.by_buyer[buyer]
        table = buyer_table(market, k)
        if 2 * len(bids) < len(pairs):  # Then it is quicker to look all up than to select.
            kept = bounds[bids]
            bounds += table.without(pairs)
            bounds[bids] = kept
        else:
            others = np.flatnonzero(pairs.owners != buyer)
            bounds[others] += table.without(pairs, others)
    return bounds.take(positions)


def _under_unit_demand(market: Market, goods: Ints) -> Floats:
    """Without good j, a buyer whose only best it is falls back on its second best, and the others lose nothing."""
    pairs, values = market.pairs, market.values
    best = pairs.best_by_buyer(values, least=0.0)
    is_best = values == best[pairs.owners]
    second_best = pairs.best_by_buyer(np.where(is_best, 0.0, values), least=0.0)
    has_one_best = np.bincount(pairs.owners[is_best], minlength=len(best)) == 1
    losses = np.where(has_one_best, best - second_best, 0.0)

    # For each pair, what its own buyer and what all buyers lose without its good. The empty bundle is good −1.
    own_loss = np.where(is_best & (goods >= 0), losses[pairs.owners], 0.0)
    total_loss = np.bincount(goods + 1, own_loss)[goods + 1]
    total = best.sum() * (1 + TOLERANCE)  # Rounding in the difference must not undercut the bound.
    return np.asarray((total - best[pairs.owners]) - (total_loss - own_loss))


def best_each(market: Market, amounts: Floats, position: int) -> float:
    """The sum of every buyer's best amount among the pairs that can win beside the one at `position`."""
    allowed = np.where(market.pairs.compatible_with(position), amounts, 0.0)
    return float(market.pairs.best_by_buyer(allowed, least=0.0).sum())
