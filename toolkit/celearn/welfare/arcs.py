"""The adjacency lists of the flow's network, in the compressed form that its compiled loops read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noisy_markets.arrays import Floats

Nodes = NDArray[np.int32]


class Arcs(NamedTuple):
    """Two arcs for each bid: one from its buyer to its good, and one back. They are sorted by the node they leave."""

    starts: NDArray[np.uint32]
    """The arcs that leave node k are those from `starts[k]` to before `starts[k + 1]`."""
    heads: NDArray[np.uint32]
    """The node that each arc leads to."""
    bids: NDArray[np.uint32]
    """The position of each arc's bid."""
    values: Floats
    """The value of each arc's bid."""


def fill_arcs(arcs: Arcs, buyer_nodes: Nodes, good_nodes: Nodes, values: Floats) -> None:
    """Put the bids into `arcs`, whose `starts` are set already, by a counting sort.

    A bid whose nodes are past the last node is left out.
    """
    starts, heads, bids, arc_values = arcs
    node_count = len(starts) - 1
    next_arcs = starts.copy()
    for tail_nodes, head_nodes in ((buyer_nodes, good_nodes), (good_nodes, buyer_nodes)):
        for bid, tail in enumerate(tail_nodes):
            if tail < node_count:
                arc = next_arcs[tail]
                next_arcs[tail] += 1
                heads[arc] = head_nodes[bid]
                bids[arc] = bid
                arc_values[arc] = values[bid]
