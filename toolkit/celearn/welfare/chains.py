"""More matches, or more buyers with one, by chains of moves among bids for single goods: a maximum flow."""

import numpy as np

from celearn.market import ExtendedPairs
from noisy_markets.arrays import Bools, Ints


def with_most_placed(pairs: ExtendedPairs, winning: Ints) -> Ints:
    """The winning bids once as many more matches as possible are made."""
    wins = np.minimum(pairs.wins, len(pairs.goods)).astype(np.intp)
    gains = wins - pairs.count_by_buyer(winning)
    return _augmented(pairs, winning, np.flatnonzero(pairs.sizes > 0), gains, np.zeros_like(gains))


def with_most_served(pairs: ExtendedPairs, winning: Ints, movable: Ints, may_give: Bools) -> Ints:
    """The winning bids once as many more buyers as possible have a match.

    Only the bids at `movable` are taken or dropped. A buyer who `may_give` gives up any match but its last.
    """
    matches = pairs.count_by_buyer(winning)
    gains = (matches == 0).astype(np.intp)
    gifts = np.where(may_give, matches - 1, 0).clip(min=0)
    return _augmented(pairs, winning, movable, gains, gifts)


def _augmented(pairs: ExtendedPairs, winning: Ints, movable: Ints, gains: Ints, gifts: Ints) -> Ints:
    """Each buyer gains up to `gains` matches. A chain ends at a spare unit, or takes one of a buyer's `gifts`."""
    outlets = np.append(pairs.unsold(winning), gifts)
    if not (gains.any() and outlets.any() and len(movable)):
        return winning
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    # The nodes are the goods, the buyers, a source and a sink. Flow along a winning bid gives its good back.
    goods = pairs.bundles.entries(movable)[1]
    buyers = len(pairs.goods) + pairs.owners[movable]
    source = len(outlets)
    sink = source + 1
    is_winning = np.zeros(len(pairs), dtype=bool)
    is_winning[winning] = True
    is_held = is_winning[movable]
    starts = np.flatnonzero(gains)
    ends = np.flatnonzero(outlets)
    tails = np.concatenate([np.where(is_held, goods, buyers), np.full(len(starts), source), ends])
    heads = np.concatenate([np.where(is_held, buyers, goods), len(pairs.goods) + starts, np.full(len(ends), sink)])
    capacities = np.concatenate([np.ones(len(movable)), gains[starts], outlets[ends]]).astype(np.int32)
    graph = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    result = maximum_flow(graph, source, sink)
    if result.flow_value == 0:
        return winning
    is_winning[movable] = is_held + result.flow[buyers, goods] > 0
    return np.flatnonzero(is_winning)
