"""Unit demand: one assignment problem gives the allocation, and shortest paths give everything else.

Pad the matrix V with zeros to a square, so that every buyer holds a good and every good is held. The exchange graph
has a node for each buyer with its good. The edge a → b costs what a loses by taking b's good instead. As the
assignment is optimal, no cycle costs less than 0.

To force good j on buyer i, the holder of j must take another good, whose holder does the same, and so on until someone
takes the good that i left. The cheapest such chain is a shortest path. So one graph answers for every submarket,
where the paper solves an assignment problem for each.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE, Allocation, Pairs, as_allocation
from noisy_markets.welfare.solver import Solver


class Matching(NamedTuple):
    """Buyer i holds `goods[i]`, and values it at `values[i]`. A match worth 0 stands for staying unmatched."""

    goods: Ints
    values: Floats
    welfare: float
    worth: Floats | None = None
    """In a square, what each buyer's good is worth to every buyer."""


class Graph(NamedTuple):
    """The exchange graph."""

    edges: Floats
    held: Floats
    """For each node, what its buyer would lose with nothing in return."""
    buyer_nodes: Ints | slice
    good_nodes: Ints
    """The node of each column of the matrix. Empty bundles count as its last column."""


class Assignment(Solver):
    """Exact when every bundle is a single good."""

    def matrix(self, rows: int, columns: int) -> Floats:
        """The paper's matrix V, with 0 in place of any value that cannot win. Empty bundles take the last column."""
        matrix = np.zeros(rows * columns)
        matrix[self.market.pairs.derived(_cells, columns)] = np.maximum(self.market.values, 0.0)
        return matrix.reshape(rows, columns)

    @cached_property
    def matching(self) -> Matching:
        """The matching of greatest weight, which the paper finds by the Hungarian method."""
        import scipy.optimize  # Late, as it takes longer to import than most markets take to solve.

        pairs = self.market.pairs
        size = max(len(pairs.buyers), len(pairs.goods) + bool(len(pairs.empty)))
        square = self.matrix(size, size)
        _, goods = scipy.optimize.linear_sum_assignment(square, maximize=True)
        worth = square.take(goods, axis=1)
        values = worth.diagonal()
        return Matching(goods, values, sum(values.tolist()), worth)

    @cached_property
    def graph(self) -> Graph:
        """The exchange graph of the matching."""
        goods, held, _, worth = self.matching
        assert worth is not None
        return Graph(held[:, None] - worth, held, slice(None), goods.argsort())

    @cached_property
    def allocation(self) -> Allocation:
        pairs = self.market.pairs
        is_held = pairs.bundles.sole_goods == self.matching.goods[pairs.owners]
        return as_allocation(pairs, (is_held & (self.market.values > 0)).nonzero()[0])

    @property
    def welfare(self) -> float:
        return self.matching.welfare

    def submarkets(self, positions: Ints) -> Floats:
        """Without (i, j), the others keep their goods, less the cheapest chain of moves from j to i's good."""
        pairs, graph = self.market.pairs, self.graph
        distances = all_distances(graph.edges + self._tie_break())
        chains = distances.take(graph.good_nodes, axis=0).T[graph.buyer_nodes]
        by_buyer_and_good = (self.welfare - self.matching.values)[:, None] - chains
        return by_buyer_and_good.take(pairs.derived(_cells, len(graph.good_nodes))[positions])

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        """Nobody envies another if p_a ≤ p_b + edge(a → b), and nobody walks away if p_a ≤ held_a.

        The highest such prices are shortest distances, and the lowest are minus those in the reversed graph.
        """
        graph = self.graph
        if highest:
            prices = shortest_paths(graph.edges, graph.held, self._tie_break())
        else:
            prices = -shortest_paths(graph.edges.T, np.zeros(len(graph.held)), self._tie_break())
        prices = np.where((graph.held > 0) & (prices > 0), prices, 0.0)  # Rounding must not price an unsold good.
        return prices[graph.good_nodes[: len(self.market.pairs.goods)]]

    def _tie_break(self) -> float:
        """This goes on every edge, so that rounding cannot turn a tie into a cycle that costs less than 0."""
        return float(rounding(max(self.matching.values.tolist()), 1e-3 * TOLERANCE))


def _cells(pairs: Pairs, columns: int) -> Ints:
    """Each pair's place in a flattened matrix."""
    assert pairs.bundles.sole_goods is not None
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
