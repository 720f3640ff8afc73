"""Placing as many as possible. That is a maximum flow, which is quick whatever the values are."""

import numpy as np

from celearn.market import MAX_VALUE, Pairs
from noisy_markets.arrays import Ints
from noisy_markets.errors import require


def check_total(total: float | None) -> None:
    """Refuse a total that is no amount."""
    is_amount = total is None or (isinstance(total, int | float | np.number) and abs(total) <= MAX_VALUE)
    require(is_amount, f"the total must be a finite number, not {total!r}")


def with_most_placed(pairs: Pairs, winning: Ints) -> Ints:
    """The winning bids once chains of moves have made room for as many of those left out as can fit."""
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
