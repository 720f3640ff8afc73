"""Upper bounds on welfare that need no search."""

from contextlib import suppress

import numpy as np

from celearn.market import Market
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.support.lp import TimedProgram
from celearn.welfare.packing import Packing
from noisy_markets.arrays import Floats, Ints, unit_for
from noisy_markets.welfare.relaxed import best_each

_RESOLVE_LIMIT = 2_000
"""Past this many bids, re-solving the LP for each submarket costs more than the pruning it adds."""


def quick_bound(market: Market, packing: Packing) -> float:
    """The lesser of every buyer winning its best bid, and every unit selling at its best price per unit."""
    pairs = market.pairs
    per_unit = packing.values / pairs.sizes[packing.bids]
    best_rates = np.zeros(len(packing.capacity))
    np.maximum.at(best_rates, packing.rows, per_unit[packing.columns])
    by_good = best_rates[: len(pairs.goods)] @ pairs.supply
    by_buyer = pairs.best_by_buyer(market.values, least=0.0).sum()
    return float(min(by_good, by_buyer))


def linear_bounds(market: Market, positions: Ints, deadline: Deadline = NEVER) -> Floats:
    """A bound on each submarket from the dual of the LP relaxation, solved again for each while that is cheap.

    Any prices bound welfare by the worth of the supply plus the best utilities, whatever the solver's tolerance.
    """
    pairs = market.pairs
    packing = Packing.of(market)
    unit = unit_for(market.values)
    dual = TimedProgram(deadline)
    resources = dual.add_variables(len(packing.capacity))
    dual.set_costs(resources, packing.capacity)
    dual.add_rows(packing.columns, packing.rows, packing.amounts, packing.values / unit)

    def dual_prices() -> Floats:
        return unit * np.maximum(dual.solve()[: len(pairs.goods)], 0.0)

    prices = np.zeros(len(pairs.goods))
    with suppress(OutOfTimeError):
        prices = dual_prices()
    costs = pairs.bundles.costs(prices)
    utilities = pairs.best_by_buyer(market.values - costs, least=0.0)
    bounds: Floats = prices @ pairs.supply + utilities.sum() - (costs + utilities[pairs.owners])[positions]
    if len(packing.bids) > _RESOLVE_LIMIT:
        return bounds
    with suppress(OutOfTimeError):
        for k, position in enumerate(positions):
            goods_left = pairs.unsold(np.array([position]))
            buyers_left = np.arange(len(pairs.buyers)) != pairs.owners[position]
            dual.set_costs(resources, np.append(goods_left, buyers_left))
            prices = dual_prices()
            bounds[k] = prices @ goods_left + best_each(market, market.values - pairs.bundles.costs(prices), position)
    return bounds
