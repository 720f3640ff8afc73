"""Unit demand: one assignment problem, then shortest paths for every submarket and the extreme prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from celearn.market import NOTHING, Allocation, Market
from celearn.support.arrays import Floats, Ints
from celearn.welfare.solver import Solver

_TIE_BREAK = 1e-3
"""This share of the tolerance goes on every edge, so that rounding cannot turn a tie into a negative cycle."""


class _Matching(NamedTuple):
    values: Floats
    buyers: Ints
    goods: Ints


@dataclass(frozen=True)
class Assignment(Solver):
    """Exact when every bundle is a single good.

    Node a of the exchange graph is the a-th matched buyer and good, and the last node stands for
    everything unmatched. Edge a → b costs what a's buyer loses by taking b's good instead.
    """

    market: Market

    @cached_property
    def allocation(self) -> Allocation:
        pairs = self.market.pairs
        matched = np.full(len(pairs.buyers), len(pairs.goods))
        matched[self._matching.buyers] = self._matching.goods
        winners = np.flatnonzero((matched[pairs.owners] == self._goods) & (self.market.values > 0))
        allocation = np.full(len(pairs.buyers), NOTHING)
        allocation[pairs.owners[winners]] = winners
        return allocation

    @cached_property
    def welfare(self) -> float:
        values, buyers, goods = self._matching
        return float(values[buyers, goods].sum())

    def submarkets(self, positions: Ints) -> Floats:
        """Giving good j to buyer i costs the cheapest chain of moves from j's holder to i's good."""
        values, buyers, goods = self._matching
        distances = self._edges + _TIE_BREAK * self.market.tolerance
        distances.flat[:: len(distances) + 1] = 0.0
        through = np.empty_like(distances)
        for into, out_of in zip(distances.T[:, :, None], distances, strict=True):  # Floyd–Warshall
            np.minimum(distances, np.add(into, out_of, through), out=distances)
        distances[:, :-1] += values[buyers, goods]
        buyer_nodes, good_nodes = np.full(len(values), -1), np.full(values.shape[1] + 1, -1)
        buyer_nodes[buyers] = good_nodes[goods] = np.arange(len(buyers))
        owners = self.market.pairs.owners[positions]
        losses: Floats = distances[good_nodes[self._goods[positions]], buyer_nodes[owners]]
        return self.welfare - losses

    def extreme_prices(self, *, highest: bool) -> Floats:
        """The lowest or highest equilibrium prices: the distances from or to the unmatched node."""
        edges = self._edges if highest else self._edges.T
        distances = edges[:, -1]
        for _ in range(len(edges)):
            shorter = (edges + distances).min(axis=1)
            if (distances - shorter).max() <= _TIE_BREAK * self.market.tolerance:
                break
            distances = shorter
        prices = np.zeros(len(self.market.pairs.goods))
        prices[self._matching.goods] = distances[:-1] if highest else -distances[:-1]
        return np.where(self.market.pairs.sold(self.allocation) & (prices > 0), prices, 0.0)

    @property
    def _goods(self) -> Ints:
        goods = self.market.pairs.bundles.sole_goods
        assert goods is not None
        return goods

    @cached_property
    def _matching(self) -> _Matching:
        pairs = self.market.pairs
        # The spare last column takes the empty bundles. A match worth 0 stands for staying unmatched.
        padded = np.zeros((len(pairs.buyers), len(pairs.goods) + 1))
        padded[pairs.owners, self._goods] = np.maximum(self.market.values, 0.0)
        values = padded[:, :-1]
        return _Matching(values, *linear_sum_assignment(values, maximize=True))

    @cached_property
    def _edges(self) -> Floats:
        values, buyers, goods = self._matching
        offers = np.zeros((len(buyers) + 1, len(buyers) + 1))
        offers[:-1, :-1] = values[buyers[:, None], goods]
        if len(buyers) < values.shape[0]:
            spare = values.copy()
            spare[buyers] = 0.0
            offers[-1, :-1] = spare.max(axis=0)[goods]
        elif len(goods) < values.shape[1]:
            spare = values.copy()
            spare[:, goods] = 0.0
            offers[:-1, -1] = spare.max(axis=1)[buyers]
        return offers.diagonal()[:, None] - offers
