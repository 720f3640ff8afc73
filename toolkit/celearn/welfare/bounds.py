"""Upper bounds on welfare that need no search.

All rest on weak duality. At any linear prices p ≥ 0, no allocation is worth more than p · supply + Σ_i u_i, where u_i
is buyer i's best utility at p. That holds however precisely the prices were computed.
"""

from contextlib import suppress

import numpy as np

from celearn.market import Market
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.timed_program import TimedProgram
from celearn.welfare.packing import Packing
from noisy_markets.arrays import Floats, Ints, unit_for
from noisy_markets.welfare.relaxed import relaxed_submarket

MOST_BIDS_TO_RESOLVE = 2_000
"""Past this many bids, solving the linear program again for each submarket costs more than the pruning that it adds."""


def quick_bound(market: Market, packing: Packing) -> float:
    """The lesser of two bounds: every buyer wins its best bid, or every unit sells at its best bid per unit."""
    pairs = market.pairs
    values_per_unit = packing.values / pairs.sizes[packing.bids]
    best_per_unit = np.zeros(len(packing.capacity))
    np.maximum.at(best_per_unit, packing.rows, values_per_unit[packing.columns])
    bound_by_goods = best_per_unit[: len(pairs.goods)] @ pairs.supply
    bound_by_buyers = pairs.best_by_buyer(market.values, least=0.0).sum()
    return float(min(bound_by_goods, bound_by_buyers))


def submarket_bounds(market: Market, positions: Ints, deadline: Deadline) -> Floats:
    """An upper bound on the welfare of each pair's submarket, at prices from the dual of the linear relaxation.

    The prices of the whole market bound every submarket. If the market is small, and while time lasts, the dual is
    then solved again for each submarket.
    """
    pairs = market.pairs
    packing = Packing.of(market)
    unit = unit_for(market.values)

    # The dual has a variable for each resource, and a constraint for each bid.
    dual = TimedProgram(deadline)
    resources = dual.add_variables(len(packing.capacity), cost=packing.capacity)
    dual.add_rows(packing.columns, packing.rows, packing.amounts, packing.values / unit)

    def solve_for_prices() -> Floats:
        return unit * np.maximum(dual.solve()[: len(pairs.goods)], 0.0)

    try:
        prices = solve_for_prices()
    except OutOfTimeError:
        prices = np.zeros(len(pairs.goods))
    costs = pairs.bundles.costs(prices)
    utilities = pairs.best_by_buyer(market.values - costs, least=0.0)
    whole_bound = prices @ pairs.supply + utilities.sum()
    removed = costs + utilities[pairs.owners]  # A submarket lacks the pair's bundle and the pair's buyer.
    bounds: Floats = whole_bound - removed[positions]
    if len(packing.bids) > MOST_BIDS_TO_RESOLVE:
        return bounds

    with suppress(OutOfTimeError):
        for index, position in enumerate(positions):
            goods_left = pairs.unsold(np.array([position]))
            buyers_left = np.arange(len(pairs.buyers)) != pairs.owners[position]
            dual.set_costs(resources, np.append(goods_left, buyers_left))
            prices = solve_for_prices()
            surpluses = market.values - pairs.bundles.costs(prices)
            bounds[index] = prices @ goods_left + relaxed_submarket(market, surpluses, position)
    return bounds
