"""Placing as many as possible, and pricing that. As nobody may walk away, all that prices can do is prevent envy."""

import numpy as np

from celearn.market import MAX_VALUE, NOTHING, Pairs
from celearn.support.compiled import TimedProgram
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints, unit_for
from noisy_markets.errors import require

_SLACK = 1e-9
"""In the program's units, in which the largest amount is a few thousand."""


def check_total(total: float | None) -> None:
    """Refuse a total that is no amount."""
    is_amount = total is None or (isinstance(total, int | float | np.number) and abs(total) <= MAX_VALUE)
    require(is_amount, f"the total must be a finite number, not {total!r}")


def with_most_placed(pairs: Pairs, winning: Ints) -> Ints:
    """The winning bids once chains of moves have made room for as many of those left out as can fit: a maximum flow."""
    bids, spare = np.flatnonzero(pairs.sizes > 0), pairs.unsold(winning)
    left_out = np.setdiff1d(pairs.owners[bids], pairs.owners[winning])
    if len(left_out) == 0 or not spare.any():
        return winning
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    assert pairs.bundles.sole_goods is not None
    # The nodes are the goods, the buyers, a source and a sink. Flow along a winning bid gives its good back.
    goods, buyers = pairs.bundles.sole_goods[bids], len(spare) + pairs.owners[bids]
    source = len(spare) + len(pairs.buyers)
    sink = source + 1
    is_winning = np.isin(bids, winning)
    tails = np.concatenate([np.where(is_winning, goods, buyers), np.full(len(left_out), source), np.arange(len(spare))])
    heads = np.concatenate([np.where(is_winning, buyers, goods), len(spare) + left_out, np.full(len(spare), sink)])
    capacities = np.append(np.ones(len(bids) + len(left_out)), spare).astype(np.int32)
    graph = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    flow = maximum_flow(graph, source, sink).flow
    return np.asarray(bids[is_winning + flow[buyers, goods] > 0])


def envy_free_prices(alternatives: Alternatives, values: Floats, total: float | None) -> Floats:
    """Among the prices with the least worst envy: the lowest, or those with this `total` that are fairest.

    The fairest prices leave the worst-off buyer best off by `values` (Gal, Mash, Procaccia and Zick 2016), and none is
    below 0 if the envy allows that.
    """
    pairs, allocation, goods = alternatives.pairs, alternatives.allocation, alternatives.pairs.bundles.sole_goods
    assert goods is not None
    count = len(pairs.goods)
    winning = allocation[allocation != NOTHING]
    require(total is None or len(winning) > 0, "nobody can be placed, so nobody pays the total; add some bids")
    taken = np.bincount(goods[winning], minlength=count)
    unit = unit_for(np.concatenate([alternatives.offered, alternatives.held, [total or 0.0]]))
    sources, targets, gains = _keenest_moves(alternatives)

    program = TimedProgram()
    # With a total, prices are measured from a common level, which then settles the sum.
    prices = program.add_variables(
        count, high=np.inf if total is not None else np.where(taken == pairs.supply, np.inf, 0)
    )
    worst = program.add_variables(1, cost=1.0)  # First the least worst envy.
    columns = np.column_stack([targets, sources, np.full(len(gains), worst[0])]).ravel()
    program.add_rows(np.repeat(np.arange(len(gains)), 3), columns, np.tile([1, -1, 1], len(gains)), gains / unit)
    least_envy = program.solve()[worst]
    program.add_rows(np.zeros(1, dtype=np.intp), worst, -1.0, -least_envy)
    program.set_costs(worst, 0.0)
    program.set_costs(prices, 1.0)  # Then the lowest prices with that envy.
    lowest = program.solve()[prices]
    if total is None:
        return np.asarray(np.maximum(lowest, 0.0) * unit + 0.0)

    may_be_negative = lowest @ taken > total / unit + _SLACK
    level = program.add_variables(1, low=-np.inf if may_be_negative else 0.0)
    least_utility = program.add_variables(1, cost=-1.0, low=-np.inf)  # Last, the fairest split of the total.
    program.set_costs(prices, 0.0)
    split, weights = np.append(prices, level), np.append(taken, taken.sum())
    for sign in (1, -1):
        program.add_rows(np.zeros_like(split), split, sign * weights, np.array([sign * total / unit]))
    columns = np.column_stack(np.broadcast_arrays(goods[winning], level, least_utility)).ravel()
    program.add_rows(np.repeat(np.arange(len(winning)), 3), columns, -1.0, -values[winning] / unit)
    solution = program.solve()
    fairest = (solution[prices] + solution[level]) * unit
    # A good that nobody holds costs just enough to tempt nobody.
    tempting = np.zeros(count)
    np.maximum.at(tempting, targets, fairest[sources] + gains - least_envy * unit)
    fairest = np.where(taken > 0, fairest, tempting)
    return np.asarray((fairest if may_be_negative else np.maximum(fairest, 0.0)) + 0.0)


def _keenest_moves(alternatives: Alternatives) -> tuple[Ints, Ints, Floats]:
    """For each two goods, the most value that a holder of the first would gain by moving to the second."""
    pairs, allocation, goods = alternatives.pairs, alternatives.allocation, alternatives.pairs.bundles.sole_goods
    gains = alternatives.gains[: len(pairs)]
    others = np.flatnonzero((gains > -np.inf) & (allocation[pairs.owners] != NOTHING))
    assert goods is not None
    own = allocation[pairs.owners[others]]
    moves, which = np.unique(goods[own] * len(pairs.goods) + goods[others], return_inverse=True)
    keenest = np.full(len(moves), -np.inf)
    np.maximum.at(keenest, which, gains[others])
    return moves // len(pairs.goods), moves % len(pairs.goods), keenest
