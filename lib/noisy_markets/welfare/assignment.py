"""Unit demand: one assignment problem gives the allocation, and shortest paths give everything else.

The assignment matches k = min(n, m) buyers with goods. The exchange graph has a node for each match, and one spare
node for all the unmatched buyers and goods. The edge a → b costs what a loses by taking b's good instead of its own.
At the spare node, a good goes to the unmatched buyer who values it most, and a buyer gets its best unmatched good or
nothing. As the assignment is optimal, no cycle costs less than 0.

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


class ExchangeGraph(NamedTuple):
    """The exchange graph of an optimal matching. Its last node is the spare one."""

    match_values: Floats
    """What each node's match is worth."""
    edge_costs: Floats
    """A square matrix, with the cost of the edge a → b at (a, b)."""
    node_of_good: Ints
    edge_of_pair: Ints
    """For each pair, the edge from its buyer's node to its good's, as an index into the flattened `edge_costs`."""


class Assignment(Solver):
    """Exact when every bundle is a single good."""

    least = 0.0
    """What a buyer has without a good. A match that is worth no more stands for staying unmatched."""

    @cached_property
    def graph(self) -> ExchangeGraph:
        """The exchange graph of a matching of greatest weight."""
        pairs = self.market.pairs
        values = np.maximum(self.market.values, self.least)
        matched_buyers, matched_goods = _best_matching(pairs, values)

        spare = len(matched_buyers)
        node_count = spare + 1
        node_of_buyer = np.full(len(pairs.buyers), spare)
        node_of_good = np.full(len(pairs.goods) + 1, spare)  # The empty bundle is good −1, so it gets the last entry.
        node_of_buyer[matched_buyers] = node_of_good[matched_goods] = np.arange(spare)
        edge_of_pair = node_of_buyer[pairs.owners] * node_count + node_of_good[pairs.bundles.sole_goods]

        best_values = np.full((node_count, node_count), self.least)  # Of a buyer at node a, for a good at node b.
        np.maximum.at(best_values.reshape(-1), edge_of_pair, values)
        best_values[spare, spare] = 0.0
        match_values = best_values.diagonal()
        edge_costs = match_values[:, None] - best_values
        return ExchangeGraph(match_values, edge_costs, node_of_good[:-1], edge_of_pair)

    @cached_property
    def allocation(self) -> Allocation:
        """A pair is a match if its buyer and its good share a node, other than the spare one."""
        is_match = np.eye(len(self.graph.match_values), dtype=bool)
        is_match[-1, -1] = False
        is_winning = is_match.take(self.graph.edge_of_pair) & (self.market.values > self.least)
        (winning,) = is_winning.nonzero()
        return as_allocation(self.market.pairs, winning)

    @property
    def welfare(self) -> float:
        return float(sum(self.graph.match_values.tolist()))

    def submarkets(self, positions: Ints) -> Floats:
        """Without (i, j), the others keep their goods, less the cheapest chain of moves from j to i's good."""
        graph = self.graph
        chain_costs = all_distances(graph.edge_costs + self._tie_break()).T
        welfare_of_others = self.welfare - graph.match_values
        submarket_by_edge = welfare_of_others[:, None] - chain_costs
        return submarket_by_edge.take(graph.edge_of_pair[positions])

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        """Nobody envies another if p_a ≤ p_b + edge(a → b), and nobody walks away if p_a ≤ the value of match a.

        The highest such prices are shortest distances, and the lowest are minus those in the reversed graph.
        """
        graph = self.graph
        if highest:
            prices = shortest_paths(graph.edge_costs, graph.match_values, self._tie_break())
        else:
            zeros = np.zeros(len(graph.match_values))
            prices = 0.0 - shortest_paths(graph.edge_costs.T, zeros, self._tie_break())  # A plain minus gives −0.0.
        is_sold = (graph.match_values > self.least) & (prices > self.least)  # Rounding must not price an unsold good.
        return np.where(is_sold, prices, 0.0)[graph.node_of_good]

    def _tie_break(self) -> float:
        """This goes on every edge, so that rounding cannot turn a tie into a cycle that costs less than 0."""
        largest_value = max(map(abs, self.graph.match_values.tolist()))
        return float(rounding(largest_value, 1e-3 * TOLERANCE))


def _best_matching(pairs: Pairs, values: Floats) -> tuple[Ints, Ints]:
    """The buyers and the goods of a matching of greatest weight, which the paper finds by the Hungarian method."""
    import scipy.optimize  # Late, as it takes longer to import than most markets take to solve.

    matrix = np.zeros((len(pairs.buyers), len(pairs.goods) + 1))  # The last column is for the empty bundle.
    matrix.reshape(-1)[pairs.derived(_matrix_entry_of_pair)] = values
    return scipy.optimize.linear_sum_assignment(matrix[:, :-1], maximize=True)


def _matrix_entry_of_pair(pairs: Pairs) -> Ints:
    """Each pair's index in the flattened value matrix. The empty bundle, good −1, wraps around to the last column."""
    columns = len(pairs.goods) + 1
    return pairs.owners * columns + pairs.bundles.sole_goods % columns


def all_distances(edges: Floats) -> Floats:
    """Floyd–Warshall, in place. On the paper's small graphs, SciPy's takes as long just to check its input."""
    to_node = np.empty_like(edges)
    from_node = np.empty_like(edges)
    for column, row in zip(edges.T[:, :, None], edges, strict=True):  # The paths to and from each node in turn.
        to_node[...] = column  # NumPy adds two full tables faster than a column and a row.
        from_node[...] = row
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
