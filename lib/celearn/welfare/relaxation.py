"""Upper bounds on welfare that need no search."""

import numpy as np

from celearn.market import Market
from celearn.support.arrays import Bools, Floats, Ints
from celearn.support.lp import LinearProgram, unit_for
from celearn.welfare.buyer_order import buyer_order
from celearn.welfare.subsets import own_tables

_RESOLVE_LIMIT = 2_000
"""Past this many bids, re-solving the LP for each submarket costs more than the pruning it adds."""


def conflict_free_bounds(market: Market, positions: Ints) -> Floats:
    """The paper's relaxation of each submarket: every other buyer gets its best bundle outside S."""
    pairs = market.pairs
    owners = pairs.owners[positions]
    if not buyer_order(pairs).fits:
        return np.array([_best_each(market, market.values, _survivors(market, k)) for k in positions])
    bounds = np.zeros(len(positions))
    for buyer, table in zip(buyer_order(pairs).order, own_tables(market), strict=True):
        others = owners != buyer
        if 2 * np.count_nonzero(others) > len(others):  # Then it is quicker to look all up than to select.
            np.add(bounds, table.without(pairs, positions), out=bounds, where=others)
        else:
            bounds[others] += table.without(pairs, positions[others])
    return bounds


def linear_bound(market: Market) -> float:
    """The value of the integer program's LP relaxation."""
    program, unit = _dual(market)
    return _dual_value(market, unit * program.solve(), np.ones(len(market.pairs), dtype=bool), held=np.array([], int))


def linear_bounds(market: Market, positions: Ints) -> Floats:
    """A bound on each submarket from the LP relaxation, solved again for each while that is cheap."""
    pairs = market.pairs
    program, unit = _dual(market)
    root = unit * program.solve()
    if np.count_nonzero(market.values > 0) > _RESOLVE_LIMIT:
        prices = np.maximum(root[: len(pairs.goods)], 0.0)
        costs = pairs.bundles.costs(prices)
        utilities = _utilities(market, market.values - costs)
        return np.asarray(prices.sum() + utilities.sum() - (costs + utilities[pairs.owners])[positions])
    bounds = np.empty(len(positions))
    for k, position in enumerate(positions):
        held = pairs.bundles.entries(np.array([position]))[1]
        removed = np.append(held, len(pairs.goods) + pairs.owners[position])
        program.set_costs(removed, 0.0)
        bounds[k] = _dual_value(market, unit * program.solve(), _survivors(market, position), held=held)
        program.set_costs(removed, 1.0)
    return bounds


def _dual(market: Market) -> tuple[LinearProgram, float]:
    """min Σ p_j + Σ u_i subject to u_i + P(S) ≥ v_i(S), and the unit of its amounts."""
    pairs, unit = market.pairs, unit_for(market.values)
    bids = np.flatnonzero(market.values > 0)
    rows, goods = pairs.bundles.entries(bids)
    program = LinearProgram()
    program.add_variables(len(pairs.goods) + len(pairs.buyers), cost=1.0)
    columns = np.append(goods, len(pairs.goods) + pairs.owners[bids])
    program.add_rows(np.append(rows, np.arange(len(bids))), columns, 1.0, market.values[bids] / unit)
    return program, unit


def _dual_value(market: Market, solution: Floats, allowed: Bools, *, held: Ints) -> float:
    """Any prices bound welfare by their sum plus the best utilities, whatever the solver's tolerance."""
    prices = np.maximum(solution[: len(market.pairs.goods)], 0.0)
    prices[held] = 0.0
    return float(prices.sum()) + _best_each(market, market.values - market.pairs.bundles.costs(prices), allowed)


def _survivors(market: Market, position: int) -> Bools:
    pairs = market.pairs
    survivors: Bools = (pairs.owners != pairs.owners[position]) & pairs.bundles.apart_from(position)
    return survivors


def _best_each(market: Market, amounts: Floats, allowed: Bools) -> float:
    return float(_utilities(market, np.where(allowed, amounts, 0.0)).sum())


def _utilities(market: Market, amounts: Floats) -> Floats:
    return market.pairs.best_by_buyer(amounts, least=0.0)
