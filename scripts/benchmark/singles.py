"""Random markets of bids for single goods, and SciPy's solvers for those with one win each."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from benchmark.timing import SolverResult
from celearn.market import ExtendedPairs, Market
from celearn.market.side_constraints import with_side_constraints
from noisy_markets.arrays import Floats, Ints
from noisy_markets.bundles import SingleGoods
from noisy_markets.markets import numbered

_POPULARITY = -0.3
"""Good j is picked with the weight j to this power."""


@dataclass(frozen=True)
class Shape:
    """The sizes of a random market, and the kind of its values.

    Each buyer has `bids` for as many goods, at values up to `top`, and a capacity of `wins`. Each good
    has `units`. The `values` are one of:

    - "whole": independent whole numbers;
    - "quality_plus_taste": a good's quality plus a buyer's own taste for it;
    - "weight_times_quality": a buyer's weight times a good's quality.
    """

    buyers: int
    goods: int
    bids: int
    top: int
    units: int = 1
    wins: int = 1
    values: str = "whole"

    def grown(self, factor: int) -> "Shape":
        """With `factor` times the bids. A square stays square, and goods that everyone lists get more units."""
        if self.bids == self.goods == self.buyers:
            side = round(self.buyers * math.sqrt(factor))
            return replace(self, buyers=side, goods=side, bids=side)
        if self.bids == self.goods:
            return replace(self, buyers=factor * self.buyers, units=factor * self.units)
        return replace(self, buyers=factor * self.buyers, goods=factor * self.goods)

    def market(self, rng: np.random.Generator) -> Market:
        """Draw a market of this shape."""
        goods = self._goods(rng)
        owners = np.arange(self.buyers).repeat(self.bids)
        supply = np.full(self.goods, self.units)
        pairs = ExtendedPairs(numbered(self.buyers), numbered(self.goods), owners, SingleGoods(goods.ravel()), supply)
        return Market(with_side_constraints(pairs, wins=self.wins), self._values(goods, rng).ravel())

    def _values(self, goods: Ints, rng: np.random.Generator) -> Floats:
        """A row for each buyer, with a value for each of its `goods`."""
        if self.values == "whole":
            return rng.integers(1, self.top + 1, goods.shape).astype(float)
        qualities = rng.uniform(0, self.top, self.goods)[goods]
        if self.values == "quality_plus_taste":
            return (qualities + rng.uniform(0, self.top, goods.shape)) / 2
        return qualities * rng.uniform(0, 1, (self.buyers, 1))

    def _goods(self, rng: np.random.Generator) -> Ints:
        """A row for each buyer, with the goods that it bids for. A good that is twice in a row is drawn again."""
        if self.bids == self.goods:
            return np.tile(np.arange(self.goods), (self.buyers, 1))
        weights = np.arange(1, self.goods + 1) ** _POPULARITY
        goods = np.zeros((self.buyers, self.bids), dtype=np.intp)
        to_draw = np.ones(goods.shape, dtype=bool)
        while to_draw.any():
            goods[to_draw] = rng.choice(self.goods, to_draw.sum(), p=weights / weights.sum())
            goods.sort(axis=1)
            to_draw = np.diff(goods, axis=1, prepend=-1) == 0
        return rng.permuted(goods, axis=1)


def singles_by_scipy(market: Market) -> SolverResult:
    """SciPy's dense solver if every buyer bids for every good, and otherwise its sparse one."""
    pairs = market.pairs
    if len(pairs) == len(pairs.buyers) * len(pairs.goods):
        return _dense_assignment(market)
    return _sparse_matching(market)


def _dense_assignment(market: Market) -> SolverResult:
    """An assignment problem with a column for each unit of each good."""
    pairs = market.pairs
    costs = -market.values.reshape(len(pairs.buyers), len(pairs.goods)).repeat(pairs.supply, axis=1)
    start = time.perf_counter()
    matched = linear_sum_assignment(costs)
    seconds = time.perf_counter() - start
    return SolverResult(seconds, -float(costs[matched].sum()), proven=True)


def _sparse_matching(market: Market) -> SolverResult:
    """A matching with one unit of each good. SciPy matches every buyer, so each also gets a dummy good worth 0."""
    pairs = market.pairs
    buyers = np.arange(len(pairs.buyers))
    dummy_goods = len(pairs.goods) + buyers
    rows = np.append(pairs.owners, buyers).astype(np.int32)
    columns = np.append(pairs.bundles.sole_goods, dummy_goods).astype(np.int32)
    weights = np.append(market.values, np.zeros(len(buyers))) + 1  # SciPy takes no weight of 0.
    graph = csr_array((weights, (rows, columns)))
    start = time.perf_counter()
    matched = min_weight_full_bipartite_matching(graph, maximize=True)
    seconds = time.perf_counter() - start
    return SolverResult(seconds, float(graph[matched].sum()) - len(buyers), proven=True)
