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


class Graph(NamedTuple):
    """Buyer i holds `goods[i]`, and values it at `held[i]`. Empty bundles count as the last good."""

    goods: Ints
    held: Floats
    edges: Floats
    holders: Ints
    """The buyer who holds each good."""


class Assignment(Solver):
    """Exact when every bundle is a single good."""

    least = 0.0
    """What a buyer has without a good. A match that is worth no more stands for staying unmatched."""

    @cached_property
    def graph(self) -> Graph:
        """The matching of greatest weight, which the paper finds by the Hungarian method, and its exchange graph."""
        import scipy.optimize  # Late, as it takes longer to import than most markets take to solve.

        pairs = self.market.pairs
        size = max(len(pairs.buyers), len(pairs.goods) + bool(len(pairs.empty)))
        square = np.zeros((size, size))
        square.reshape(-1)[pairs.derived(_cells, size)] = np.maximum(self.market.values, self.least)
        _, goods = scipy.optimize.linear_sum_assignment(square, maximize=True)
        worth = square.take(goods, axis=1)
        held = worth.diagonal()
        return Graph(goods, held, held[:, None] - worth, goods.argsort())

    @cached_property
    def allocation(self) -> Allocation:
        pairs = self.market.pairs
        is_held = pairs.bundles.sole_goods == self.graph.goods[pairs.owners]
        return as_allocation(pairs, (is_held & (self.market.values > self.least)).nonzero()[0])

    @property
    def welfare(self) -> float:
        return float(sum(self.graph.held.tolist()))

    def submarkets(self, positions: Ints) -> Floats:
        """Without (i, j), the others keep their goods, less the cheapest chain of moves from j to i's good."""
        _, held, edges, holders = self.graph
        chains = all_distances(edges + self._tie_break()).take(holders, axis=0).T
        by_buyer_and_good = (self.welfare - held)[:, None] - chains
        return by_buyer_and_good.take(self.market.pairs.derived(_cells, len(held))[positions])

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        """Nobody envies another if p_a ≤ p_b + edge(a → b), and nobody walks away if p_a ≤ held_a.

        The highest such prices are shortest distances, and the lowest are minus those in the reversed graph.
        """
        _, held, edges, holders = self.graph
        if highest:
            prices = shortest_paths(edges, held, self._tie_break())
        else:
            prices = 0.0 - shortest_paths(edges.T, np.zeros(len(held)), self._tie_break())
        is_sold = (held > self.least) & (prices > self.least)  # Rounding must not price an unsold good.
        return np.where(is_sold, prices, 0.0)[holders[: len(self.market.pairs.goods)]]

    def _tie_break(self) -> float:
        """This goes on every edge, so that rounding cannot turn a tie into a cycle that costs less than 0."""
        return float(rounding(max(map(abs, self.graph.held.tolist())), 1e-3 * TOLERANCE))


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
