"""Unit demand, for a stack of markets at once: an assignment problem each, then shortest paths for all.

NumPy's cost per call exceeds its work on one small market, so every step has a leading axis of markets.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from celearn.market import NOTHING, Pairs
from celearn.market.values import TOLERANCE
from celearn.support.arrays import Floats, Ints, rounding
from celearn.support.interrupts import interruptibly
from celearn.welfare.solver import MAX_MATRIX_CELLS

_TIE_BREAK = 1e-3 * TOLERANCE
"""This share of the top value goes on every edge, so that rounding cannot turn a tie into a negative cycle."""
_INSTANT_CELLS = 2**18


@dataclass(frozen=True)
class Matchings:
    """`values` has a row for each market. A good with several units is that many seats.

    In the exchange graph, a node is a good with its holders, and the last node stands for all that is unmatched.
    Edge a → b costs the least that a holder of a loses by taking b instead. A spare seat's holder values nothing.
    """

    pairs: Pairs
    values: Floats
    known_matching: Ints | None = None
    """Each buyer's good or NOTHING, if another solver has found the best."""

    @cached_property
    def allocations(self) -> Ints:
        """Each market's best allocation."""
        positions = self.pairs.derived(_positions)
        return np.where(self._held_values > 0, positions[np.arange(len(positions)), self._held], NOTHING)

    @cached_property
    def welfare(self) -> Floats:
        """Each market's best welfare."""
        return np.asarray(self._held_values.sum(axis=1))

    def submarkets(self) -> Floats:
        """Giving good j to buyer i costs i's own good, and the cheapest chain of moves from j to that good."""
        distances = self._all_distances()
        size, _, market_count = distances.shape
        source_nodes = self._nodes.take(self._goods, axis=1)
        target_nodes = self._nodes[self._markets, self._held].take(self.pairs.owners, axis=1)
        chains = distances.take((source_nodes * size + target_nodes) * market_count + self._markets)
        without_buyer = (self.welfare[:, None] - self._held_values).take(self.pairs.owners, axis=1)
        return np.asarray(without_buyer - chains)

    def _all_distances(self) -> Floats:
        """Floyd–Warshall, indexed by source, target and market. SciPy's takes only one graph to a call."""
        distances = np.add(self._edges.transpose(1, 2, 0), self._tie_break, order="C")
        nodes = np.arange(len(distances))
        distances[nodes, nodes] = 0.0
        through = np.empty_like(distances)
        for node in range(len(distances)):
            np.add(distances[:, node, None], distances[node], out=through)
            np.minimum(distances, through, out=distances)
        return distances

    def extreme_prices(self, *, highest: bool) -> Floats:
        """The lowest or highest Walrasian prices: the distances from or to the unmatched node, by Bellman–Ford."""
        edges = self._edges if highest else self._edges.transpose(0, 2, 1)
        distances = edges[:, :, -1].copy()
        unsettled = np.arange(len(edges))
        for _ in range(edges.shape[1]):
            shorter = (edges[unsettled] + distances[unsettled, None, :]).min(axis=2)
            improved = (distances[unsettled] - shorter).max(axis=1) > self._tie_break[unsettled]
            unsettled = unsettled[improved]
            distances[unsettled] = shorter[improved]
            if len(unsettled) == 0:
                break
        prices = distances[self._markets, self._nodes[:, :-1]]
        if not highest:
            prices = -prices
        goods_won = np.where(self._held_values > 0, self._held, NOTHING)
        sold_out = self._count_holders(goods_won) == self.pairs.supply
        return np.where(sold_out & (prices > 0), prices, 0.0)

    @property
    def _goods(self) -> Ints:
        goods = self.pairs.bundles.sole_goods
        assert goods is not None
        return goods

    @cached_property
    def _markets(self) -> Ints:
        """A column of the markets' numbers, with which to index each market's own row."""
        return np.arange(len(self.values))[:, None]

    @cached_property
    def _tie_break(self) -> Floats:
        return np.asarray(rounding(self.values.max(axis=1, initial=0.0), _TIE_BREAK))

    @cached_property
    def _matrices(self) -> Floats:
        """The spare last column is for NOTHING. A match worth 0 stands for staying unmatched."""
        positions = self.pairs.derived(_positions)
        matrices = self.values.take(positions, axis=1)
        matrices[:, positions == NOTHING] = 0.0
        return np.maximum(matrices, 0.0, out=matrices)

    @cached_property
    def _held(self) -> Ints:
        """Each buyer's good, or NOTHING. Where seats abound, a good gets more of them only once it fills up."""
        if self.known_matching is not None:
            return self.known_matching
        buyers, goods = len(self.pairs.buyers), len(self.pairs.goods)
        offered = most = np.minimum(self.pairs.supply, buyers)
        if buyers * most.sum() > MAX_MATRIX_CELLS:
            offered = np.minimum(most, buyers // goods + 1)
        while True:
            held = self._matched(np.repeat(np.arange(goods), offered))
            if np.array_equal(offered, most):
                return held
            filled_up = (self._count_holders(held) == offered).any(axis=0) & (offered < most)
            if not filled_up.any():
                return held
            offered = np.where(filled_up, np.minimum(2 * offered, most), offered)

    def _matched(self, seats: Ints) -> Ints:
        costs = self._matrices.take(seats, axis=2)
        np.negative(costs, out=costs)
        if costs[0].size < _INSTANT_CELLS:
            matches = list(map(linear_sum_assignment, costs))
        else:
            matches = [interruptibly(partial(linear_sum_assignment, matrix)) for matrix in costs]
        held = np.full(costs.shape[:2], NOTHING)
        buyers = np.array([rows for rows, _ in matches])
        taken = np.array([columns for _, columns in matches])
        held[self._markets, buyers] = seats[taken]
        return held

    @cached_property
    def _held_values(self) -> Floats:
        return np.take_along_axis(self._matrices, self._held[:, :, None], axis=2)[:, :, 0]

    def _count_holders(self, held: Ints) -> Ints:
        """How many buyers hold each good."""
        width = len(self.pairs.goods) + 1
        cells = (self._markets * width + held % width).ravel()
        return np.bincount(cells, minlength=len(held) * width).reshape(-1, width)[:, :-1]

    @cached_property
    def _seats_taken(self) -> Ints:
        return self._count_holders(self._held)

    @cached_property
    def _node_goods(self) -> Ints:
        """The goods that are held, filled up with others to the same count in every market."""
        return np.argsort(self._seats_taken == 0, axis=1, kind="stable")[:, : len(self.pairs.buyers)]

    @cached_property
    def _nodes(self) -> Ints:
        """The node of each good, and of NOTHING."""
        nodes = np.full((len(self.values), len(self.pairs.goods) + 1), self._node_goods.shape[1])
        nodes[self._markets, self._node_goods] = np.arange(self._node_goods.shape[1])
        return nodes

    @cached_property
    def _edges(self) -> Floats:
        """The exchange graph's costs, indexed by market, source node and target node."""
        market_count = len(self.values)
        size = self._node_goods.shape[1] + 1
        edges = np.zeros((market_count, size, size))
        # A spare seat moves for free, so only a full good's edges are left to its holders.
        is_full = (self._seats_taken == self.pairs.supply)[self._markets, self._node_goods]
        edges[:, :-1][is_full] = np.inf
        losses = (self._held_values[:, None, :] - self._node_values()).transpose(0, 2, 1)
        sources = self._markets * size + self._nodes[self._markets, self._held]
        cells = sources[:, :, None] * size + np.arange(size)
        np.minimum.at(edges.reshape(-1), cells.ravel(), losses.ravel())
        return edges

    def _node_values(self) -> Floats:
        """What each node is worth to each buyer. The last is worth the best good that has no node, or 0."""
        market_count, last_node = self._node_goods.shape
        buyer_count = len(self.pairs.buyers)
        by_good = self._matrices.transpose(0, 2, 1)
        values = np.zeros((market_count, last_node + 1, buyer_count))
        values[:, :-1] = by_good[self._markets, self._node_goods]
        if last_node < len(self.pairs.goods):
            without_node = by_good[np.nonzero(self._nodes == last_node)]
            values[:, -1] = without_node.reshape(market_count, -1, buyer_count).max(axis=1)
        return values


def _positions(pairs: Pairs) -> Ints:
    """The pair of each buyer and good, or NOTHING."""
    positions = np.full((len(pairs.buyers), len(pairs.goods) + 1), NOTHING)
    positions[pairs.owners, pairs.bundles.sole_goods] = np.arange(len(pairs))
    positions[:, -1] = NOTHING
    return positions
