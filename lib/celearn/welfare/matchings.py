"""Unit demand, for a stack of markets at once: an assignment problem each, then shortest paths for all.

NumPy's cost per call exceeds its work on one small market, so every step has a leading axis of markets.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from celearn.market import NOTHING, Pairs
from celearn.market.values import TOLERANCE
from celearn.support.arrays import Floats, Ints
from celearn.support.clock import interruptibly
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

    @cached_property
    def allocations(self) -> Ints:
        """Each market's best allocation."""
        positions = self.pairs.derived(_positions)
        return np.where(self._own > 0, positions[np.arange(len(positions)), self._held], NOTHING)

    @cached_property
    def welfare(self) -> Floats:
        """Each market's best welfare."""
        return np.asarray(self._own.sum(axis=1))

    def submarkets(self) -> Floats:
        """Giving good j to buyer i costs i's own good, and the cheapest chain of moves from j to that good."""
        distances = np.add(self._edges.transpose(1, 2, 0), self._tie_break, order="C")
        size, _, count = distances.shape
        distances[np.arange(size), np.arange(size)] = 0.0
        through = np.empty_like(distances)
        for node in range(size):  # Floyd–Warshall
            np.minimum(distances, np.add(distances[:, node, None], distances[node], through), out=distances)
        starts = (self._nodes * size * count + self._rows).take(self._goods, axis=1)
        starts += (self._nodes[self._rows, self._held] * count).take(self.pairs.owners, axis=1)
        rest: Floats = (self.welfare[:, None] - self._own).take(self.pairs.owners, axis=1)
        rest -= distances.take(starts)
        return rest

    def extreme_prices(self, *, highest: bool) -> Floats:
        """The lowest or highest equilibrium prices: the distances from or to the unmatched node."""
        edges = self._edges if highest else self._edges.transpose(0, 2, 1)
        distances, moving = edges[:, :, -1].copy(), self._rows[:, 0]
        for _ in range(edges.shape[1]):
            shorter = (edges[moving] + distances[moving, None, :]).min(axis=2)
            still = (distances[moving] - shorter).max(axis=1) > self._tie_break[moving]
            moving = moving[still]
            distances[moving] = shorter[still]
            if len(moving) == 0:
                break
        prices = distances[self._rows, self._nodes[:, :-1]] * (1 if highest else -1)
        sold_out = self._holders(np.where(self._own > 0, self._held, NOTHING)) == self.pairs.supply
        return np.where(sold_out & (prices > 0), prices, 0.0)

    @property
    def _goods(self) -> Ints:
        goods = self.pairs.bundles.sole_goods
        assert goods is not None
        return goods

    @cached_property
    def _rows(self) -> Ints:
        return np.arange(len(self.values))[:, None]

    @cached_property
    def _tie_break(self) -> Floats:
        return np.asarray(_TIE_BREAK * self.values.max(axis=1, initial=0.0))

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
        buyers, goods = len(self.pairs.buyers), len(self.pairs.goods)
        offered = most = np.minimum(self.pairs.supply, buyers)
        if buyers * most.sum() > MAX_MATRIX_CELLS:
            offered = np.minimum(most, buyers // goods + 1)
        while True:
            held = self._matched(np.repeat(np.arange(goods), offered))
            if offered is most or not (full := (self._holders(held) == offered).any(axis=0) & (offered < most)).any():
                return held
            offered = np.minimum(offered * (1 + full), most)

    def _matched(self, seats: Ints) -> Ints:
        costs = self._matrices.take(seats, axis=2)
        np.negative(costs, out=costs)
        if costs[0].size < _INSTANT_CELLS:
            matches = list(map(linear_sum_assignment, costs))
        else:
            matches = [interruptibly(partial(linear_sum_assignment, matrix)) for matrix in costs]
        held = np.full(costs.shape[:2], NOTHING)
        buyers, taken = (np.concatenate(side).reshape(len(costs), -1) for side in zip(*matches, strict=True))
        held[self._rows, buyers] = seats[taken]
        return held

    @cached_property
    def _own(self) -> Floats:
        return np.take_along_axis(self._matrices, self._held[:, :, None], axis=2)[:, :, 0]

    def _holders(self, held: Ints) -> Ints:
        """How many buyers hold each good."""
        width = len(self.pairs.goods) + 1
        cells = (self._rows * width + held % width).ravel()
        return np.bincount(cells, minlength=len(held) * width).reshape(-1, width)[:, :-1]

    @cached_property
    def _filled(self) -> Ints:
        return self._holders(self._held)

    @cached_property
    def _node_goods(self) -> Ints:
        """The goods that are held, filled up with others to the same count in every market."""
        return np.argsort(self._filled == 0, axis=1, kind="stable")[:, : len(self.pairs.buyers)]

    @cached_property
    def _nodes(self) -> Ints:
        """The node of each good, and of NOTHING."""
        nodes = np.full((len(self.values), len(self.pairs.goods) + 1), self._node_goods.shape[1])
        nodes[self._rows, self._node_goods] = np.arange(self._node_goods.shape[1])
        return nodes

    @cached_property
    def _edges(self) -> Floats:
        count, size = len(self.values), self._node_goods.shape[1] + 1
        by_good = self._matrices.transpose(0, 2, 1)
        offers = np.zeros((count, size, len(self.pairs.buyers)))
        offers[:, :-1] = by_good[self._rows, self._node_goods]
        if size <= len(self.pairs.goods):
            offers[:, -1] = by_good[np.nonzero(self._nodes == size - 1)].reshape(count, -1, offers.shape[2]).max(axis=1)
        losses = (self._own[:, None, :] - offers).transpose(0, 2, 1)
        edges = np.zeros((count, size, size))
        edges[:, :-1][(self._filled == self.pairs.supply)[self._rows, self._node_goods]] = np.inf
        cells = (self._rows * size + self._nodes[self._rows, self._held])[:, :, None] * size + np.arange(size)
        np.minimum.at(edges.reshape(-1), cells.ravel(), losses.ravel())
        return edges


def _positions(pairs: Pairs) -> Ints:
    """The pair of each buyer and good, or NOTHING."""
    positions = np.full((len(pairs.buyers), len(pairs.goods) + 1), NOTHING)
    positions[pairs.owners, pairs.bundles.sole_goods] = np.arange(len(pairs))
    positions[:, -1] = NOTHING
    return positions
