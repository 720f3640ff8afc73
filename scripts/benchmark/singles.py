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
    """Each buyer has `bids` for as many goods, at values up to `top`, and may win `wins` of them.

    The `values` are "whole" and independent, or else floats on which the buyers agree: "quality_plus_taste" for a
    good's quality plus a buyer's own taste for it, and "weight_times_quality" for a buyer's weight times the quality.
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
        """Draw one."""
        goods = np.tile(np.arange(self.goods), (self.buyers, 1)) if self.bids == self.goods else self._picks(rng)
        owners, supply = np.arange(self.buyers).repeat(self.bids), np.full(self.goods, self.units)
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

    def _picks(self, rng: np.random.Generator) -> Ints:
        """A good that a buyer has picked already is drawn again."""
        weights = np.arange(1, self.goods + 1) ** _POPULARITY
        picks, again = np.zeros((self.buyers, self.bids), dtype=np.intp), np.ones((self.buyers, self.bids), dtype=bool)
        while again.any():
            picks[again] = rng.choice(self.goods, again.sum(), p=weights / weights.sum())
            picks.sort(axis=1)
            again = np.diff(picks, axis=1, prepend=-1) == 0
        return rng.permuted(picks, axis=1)


def singles_by_scipy(market: Market) -> SolverResult:
    """The dense solver, with a column for each unit, if every buyer bids for every good.

    Otherwise the sparse one, with a column for each loser. That takes one unit of each good.
    """
    pairs, values = market.pairs, market.values
    buyers, goods = len(pairs.buyers), len(pairs.goods)
    if len(pairs) == buyers * goods:
        costs = -values.reshape(buyers, goods).repeat(pairs.supply, axis=1)
        start = time.perf_counter()
        matched = linear_sum_assignment(costs)
        return SolverResult(time.perf_counter() - start, -float(costs[matched].sum()), proven=True)
    rows = np.append(pairs.owners, np.arange(buyers)).astype(np.int32)
    columns = np.append(pairs.bundles.sole_goods, goods + np.arange(buyers)).astype(np.int32)
    graph = csr_array((np.append(values, np.zeros(buyers)) + 1, (rows, columns)))  # It takes no weight of 0.
    start = time.perf_counter()
    pairing = min_weight_full_bipartite_matching(graph, maximize=True)
    return SolverResult(time.perf_counter() - start, float(graph[pairing].sum()) - buyers, proven=True)
