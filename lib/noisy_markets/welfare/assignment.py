"""Unit demand: one assignment problem gives the allocation, and shortest paths give everything else.

The assignment matches k = min(n, m) buyers with goods. The exchange graph has a node for each match, and one spare
node for all the unmatched buyers and goods. The edge a → b costs what a loses by taking b's good instead of its own.
At the spare node, the keenest unmatched buyer takes a good, and a buyer gets its best unmatched good or nothing. As
the assignment is optimal, no cycle costs less than 0.

To force good j on buyer i, the holder of j must take another good, whose holder does the same, and so on until someone
takes the good that i left. The cheapest such chain is a shortest path. It passes the spare node at most once, and so
uses no unmatched buyer or good twice. So one graph answers for every submarket, in O(nm + k³) steps, where the paper
solves an assignment problem for each.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE, Allocation, Pairs, as_allocation
from noisy_markets.welfare.solver import Solver


class Graph(NamedTuple):
    """The exchange graph. Its last node is the spare one."""

    held: Floats
    """What each node's match is worth."""
    edges: Floats
    good_nodes: Ints
    cells: Ints
    """For each pair, the edge from its buyer's node to its good's, as a place in the flattened `edges`."""


class Assignment(Solver):
    """Exact when every bundle is a single good."""

    least = 0.0
    """What a buyer has without a good. A match that is worth no more stands for staying unmatched."""

    @cached_property
    def graph(self) -> Graph:
        """The matching of greatest weight, which the paper finds by the Hungarian method, and its exchange graph."""
        import scipy.optimize  # Late, as it takes longer to import than most markets take to solve.

        pairs = self.market.pairs
        values = np.maximum(self.market.values, self.least)
        matrix = np.zeros((len(pairs.buyers), len(pairs.goods) + 1))  # The last column is for the empty bundle.
        matrix.reshape(-1)[pairs.derived(_places_in_matrix)] = values
        buyers, goods = scipy.optimize.linear_sum_assignment(matrix[:, :-1], maximize=True)

        spare = len(buyers)
        buyer_nodes = np.full(matrix.shape[0], spare)
        good_nodes = np.full(matrix.shape[1], spare)  # The empty bundle is good −1, so it gets the last entry.
        buyer_nodes[buyers] = good_nodes[goods] = np.arange(spare)
        cells = buyer_nodes[pairs.owners] * (spare + 1) + good_nodes[pairs.bundles.sole_goods]
        worth = np.full((spare + 1, spare + 1), self.least)  # The most that a buyer at a gives for a good at b.
        np.maximum.at(worth.reshape(-1), cells, values)
        worth[spare, spare] = 0.0
        held = worth.diagonal()
        return Graph(held, held[:, None] - worth, good_nodes[:-1], cells)

    @cached_property
    def allocation(self) -> Allocation:
        """A pair is a match if its buyer and its good share a node, other than the spare one."""
        is_match = np.eye(len(self.graph.held), dtype=bool)
        is_match[-1, -1] = False
        is_winning = is_match.take(self.graph.cells) & (self.market.values > self.least)
        return as_allocation(self.market.pairs, is_winning.nonzero()[0])

    @property
    def welfare(self) -> float:
        return float(sum(self.graph.held.tolist()))

    def submarkets(self, positions: Ints) -> Floats:
        """Without (i, j), the others keep their goods, less the cheapest chain of moves from j to i's good."""
        held, edges, _, cells = self.graph
        chains = all_distances(edges + self._tie_break()).T
        by_buyer_and_good = (self.welfare - held)[:, None] - chains
        return by_buyer_and_good.take(cells[positions])

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        """Nobody envies another if p_a ≤ p_b + edge(a → b), and nobody walks away if p_a ≤ held_a.

        The highest such prices are shortest distances, and the lowest are minus those in the reversed graph.
        """
        held, edges, good_nodes, _ = self.graph
        if highest:
            prices = shortest_paths(edges, held, self._tie_break())
        else:
            prices = 0.0 - shortest_paths(edges.T, np.zeros(len(held)), self._tie_break())
        is_sold = (held > self.least) & (prices > self.least)  # Rounding must not price an unsold good.
        return np.where(is_sold, prices, 0.0)[good_nodes]

    def _tie_break(self) -> float:
        """This goes on every edge, so that rounding cannot turn a tie into a cycle that costs less than 0."""
        return float(rounding(max(map(abs, self.graph.held.tolist())), 1e-3 * TOLERANCE))


def _places_in_matrix(pairs: Pairs) -> Ints:
    """Each pair's place in a flattened matrix. The empty bundle, which is good −1, wraps around to the last column."""
    columns = len(pairs.goods) + 1
    return pairs.owners * columns + pairs.bundles.sole_goods % columns


def all_distances(edges: Floats) -> Floats:
    """Floyd–Warshall, in place. On the paper's small graphs, SciPy's takes as long just to check its input."""
    to_node, from_node = np.empty_like(edges), np.empty_like(edges)
    for column, row in zip(edges.T[:, :, None], edges, strict=True):
        to_node[...], from_node[...] = column, row  # NumPy adds two full tables faster than a column and a row.
        to_node += from_node
        np.minimum(edges, to_node, out=edges)
    return edges


def shortest_paths(edges: Floats, distances: Floats, tolerance: float) -> Floats:
    """Bellman–Ford: shorten each node's distance by way of the `edges` from it, until none falls by `tolerance`."""
    for _ in range(len(edges)):
        shorter = np.minimum.reduce(edges + distances, axis=1)
        improves = shorter < distances - tolerance
        if not np.count_nonzero(improves):
            break
        distances = np.where(improves, shorter, distances)
    return distances
