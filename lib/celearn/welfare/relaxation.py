"""Upper bounds on welfare that need no search."""

from contextlib import suppress

import numpy as np

from celearn.market import Market
from celearn.support.arrays import Floats, Ints
from celearn.support.clock import NEVER, Deadline, OutOfTimeError
from celearn.support.lp import LinearProgram, unit_for
from celearn.welfare.conflict_free import best_each
from celearn.welfare.packing import Packing

_RESOLVE_LIMIT = 2_000
"""Past this many bids, re-solving the LP for each submarket costs more than the pruning it adds."""


def quick_bound(market: Market, packing: Packing) -> float:
    """The lesser of every buyer winning its best bid, and every unit selling at its best price per unit."""
    rates = np.zeros(len(packing.capacity))
    np.maximum.at(rates, packing.rows, (packing.values / market.pairs.sizes[packing.bids])[packing.columns])
    by_good = rates[: len(market.pairs.goods)] @ market.pairs.supply
    return float(min(by_good, _utilities(market, market.values).sum()))


def linear_bounds(market: Market, positions: Ints, deadline: Deadline = NEVER) -> Floats:
    """A bound on each submarket from the dual of the LP relaxation, solved again for each while that is cheap.

    Any prices bound welfare by the worth of the supply plus the best utilities, whatever the solver's tolerance.
    """
    pairs, packing, unit = market.pairs, Packing.of(market), unit_for(market.values)
    program, prices = LinearProgram(deadline), np.zeros(len(pairs.goods))
    resources = program.add_variables(len(packing.capacity))
    program.set_costs(resources, packing.capacity)
    program.add_rows(packing.columns, packing.rows, packing.amounts, packing.values / unit)
    with suppress(OutOfTimeError):
        prices = unit * np.maximum(program.solve()[: len(prices)], 0.0)
    costs = pairs.bundles.costs(prices)
    utilities = _utilities(market, market.values - costs)
    bounds: Floats = prices @ pairs.supply + utilities.sum() - (costs + utilities[pairs.owners])[positions]
    with suppress(OutOfTimeError):
        for k, position in enumerate(positions if len(packing.bids) <= _RESOLVE_LIMIT else ()):
            left = pairs.unsold(np.array([position]))
            program.set_costs(resources, np.append(left, np.arange(len(pairs.buyers)) != pairs.owners[position]))
            prices = unit * np.maximum(program.solve()[: len(left)], 0.0)
            bounds[k] = prices @ left + best_each(market, market.values - pairs.bundles.costs(prices), position)
    return bounds


def _utilities(market: Market, amounts: Floats) -> Floats:
    return market.pairs.best_by_buyer(amounts, least=0.0)
