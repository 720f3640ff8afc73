"""More matches, or more buyers with a match, among bids for single goods. Both are maximum flows, which ignore values.

A *match* is a winning bid. An augmenting path gives one buyer a further good, whose holder moves to another good, and
so on. So every buyer along the path keeps its number of matches.
"""

import numpy as np

from celearn.market import ExtendedPairs
from noisy_markets.arrays import Bools, Ints


def with_most_matches(pairs: ExtendedPairs, winning: Ints) -> Ints:
    """The winning bids once as many further matches as possible are made."""
    capacities = np.minimum(pairs.wins, len(pairs.goods)).astype(np.intp)
    most_gained = capacities - pairs.count_by_buyer(winning)
    nonempty = np.flatnonzero(pairs.sizes > 0)
    return _augmented(pairs, winning, nonempty, most_gained, most_given_up=np.zeros_like(most_gained))


def with_most_served(pairs: ExtendedPairs, winning: Ints, movable: Ints, may_give: Bools) -> Ints:
    """The winning bids once as many further buyers as possible have a match.

    Only the bids at `movable` are taken or dropped. A buyer who `may_give` gives up any match but its last.
    """
    matches = pairs.count_by_buyer(winning)
    most_gained = np.where(matches == 0, 1, 0)
    most_given_up = np.where(may_give, matches - 1, 0).clip(min=0)
    return _augmented(pairs, winning, movable, most_gained, most_given_up)


def _augmented(pairs: ExtendedPairs, winning: Ints, movable: Ints, most_gained: Ints, most_given_up: Ints) -> Ints:
    """The winning bids after a maximum flow through the residual network of the `movable` bids.

    A path starts at a buyer who may gain a match. It ends at an unsold unit, or at a buyer who may give a match up.
    """
    # The nodes are the goods, the buyers, a source and a sink.
    sink_capacities = np.append(pairs.unsold(winning), most_given_up)
    if not (most_gained.any() and sink_capacities.any() and len(movable)):
        return winning
    from scipy.sparse import csr_array  # These are slow to import, and most solves do not need them.
    from scipy.sparse.csgraph import maximum_flow

    source = len(sink_capacities)
    sink = source + 1
    _, good_nodes, _ = pairs.bundles.entries(movable)
    buyer_nodes = len(pairs.goods) + pairs.owners[movable]
    is_winning = np.zeros(len(pairs), dtype=bool)
    is_winning[winning] = True

    # A losing bid is an arc from its buyer to its good. A winning bid is an arc back, along which the good is returned.
    is_held = is_winning[movable]
    bid_tails = np.where(is_held, good_nodes, buyer_nodes)
    bid_heads = np.where(is_held, buyer_nodes, good_nodes)
    gainers = np.flatnonzero(most_gained)
    last_nodes = np.flatnonzero(sink_capacities)

    # The arcs of the bids come first, then those from the source, and then those to the sink.
    tails = np.concatenate([bid_tails, np.full(len(gainers), source), last_nodes])
    heads = np.concatenate([bid_heads, len(pairs.goods) + gainers, np.full(len(last_nodes), sink)])
    capacities = np.concatenate([np.ones(len(movable)), most_gained[gainers], sink_capacities[last_nodes]])
    arcs = (tails.astype(np.int32), heads.astype(np.int32))
    graph = csr_array((capacities.astype(np.int32), arcs), shape=(sink + 1, sink + 1))

    result = maximum_flow(graph, source, sink)
    if result.flow_value == 0:
        return winning
    net_flows = result.flow[buyer_nodes, good_nodes]  # 1 for a bid that is taken, and −1 for a bid that is dropped.
    is_winning[movable] = np.where(is_held, net_flows >= 0, net_flows > 0)
    return np.flatnonzero(is_winning)
