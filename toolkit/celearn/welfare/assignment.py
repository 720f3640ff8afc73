"""Unit demand where a good may have several seats: by SciPy's matching or, for many seats, by shortest paths."""

from functools import cached_property, partial

import numpy as np

from celearn.market import NOTHING, Pairs
from celearn.support.compiled import interruptibly
from celearn.welfare.seats import Seating, has_seats, seat_prices, value_table
from celearn.welfare.solver import Solver
from noisy_markets import welfare
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.welfare.assignment import Graph, Matching

MAX_MATRIX_CELLS = 2**25
_SLOW_CELLS = 2**18
"""Buyers times seats. From here on, SciPy's import and its work take as long as loading Numba."""


def has_many_seats(pairs: Pairs) -> bool:
    """Whether the paths over the goods beat a matching with a column for each seat."""
    seats = int(np.minimum(pairs.supply, len(pairs.buyers)).sum())
    return seats >= 2 * len(pairs.goods) and len(pairs.buyers) * seats > _SLOW_CELLS and has_seats(pairs)


class Assignment(Solver, welfare.Assignment):
    """The library's method without its square, which a lopsided market would outgrow."""

    @cached_property
    def matching(self) -> Matching:
        """Each seat is a column. Where seats abound, a good gets more of them only once it fills up."""
        from scipy.optimize import linear_sum_assignment

        buyer_count, good_count = len(self.market.pairs.buyers), len(self.market.pairs.goods)
        matrix = self.matrix(buyer_count, good_count + 1)
        matrix[:, NOTHING] = 0.0
        offered = most = np.minimum(self.market.pairs.supply, buyer_count)
        if buyer_count * most.sum() > MAX_MATRIX_CELLS:
            offered = np.minimum(most, buyer_count // good_count + 1)
        while True:
            seats = np.repeat(np.arange(good_count), offered)
            solve = partial(linear_sum_assignment, matrix.take(seats, axis=1), maximize=True)
            buyers, taken = solve() if buyer_count * len(seats) < _SLOW_CELLS else interruptibly(solve)
            filled_up = (np.bincount(seats[taken], minlength=good_count) == offered) & (offered < most)
            if not filled_up.any():
                return _matching(matrix, buyers, seats[taken])
            offered = np.where(filled_up, np.minimum(2 * offered, most), offered)

    @cached_property
    def graph(self) -> Graph:
        """All the holders of a good share its node, and all that is unmatched shares node 0."""
        pairs, goods, values = self.market.pairs, self.matching.goods, self.matching.values
        holders = np.bincount(goods[goods != NOTHING], minlength=len(pairs.goods))
        good_nodes = np.append(np.cumsum(holders > 0) * (holders > 0), 0)
        buyer_nodes = good_nodes[goods]
        held = np.append(0.0, np.where(holders < pairs.supply, 0.0, np.inf)[holders > 0])  # A spare seat costs nothing.
        np.minimum.at(held, buyer_nodes, values)
        edges = held.repeat(len(held))  # A good without a bid is worth 0 to whoever takes it.
        moves = buyer_nodes[pairs.owners] * len(held) + good_nodes[pairs.bundles.sole_goods]
        np.minimum.at(edges, moves, values[pairs.owners] - self.market.values)
        return Graph(edges.reshape(len(held), -1), held, buyer_nodes, good_nodes)


def _matching(matrix: Floats, buyers: Ints, goods: Ints) -> Matching:
    held = np.full(len(matrix), NOTHING)
    held[buyers] = goods
    values = matrix[np.arange(len(matrix)), held]
    return Matching(held, values, float(values.sum()))


class Seats(Assignment):
    """The same for many seats. If time runs out, the remaining buyers take spare seats in turn."""

    @cached_property
    def matching(self) -> Matching:
        seating, holds, _ = self._seated
        return _matching(seating.values, *np.nonzero(holds))

    @property
    def gap(self) -> float:
        return self._seated[2]

    def submarkets(self, positions: Ints) -> Floats:
        if self.gap > 0:
            return self.welfare + self.gap - self.market.values[positions]
        return super().submarkets(positions)

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        return self.prices("max" if highest else "min")

    def prices(self, rule: str) -> Floats | None:
        seating, holds, gap = self._seated
        return None if gap > 0 else seat_prices(seating, holds, self.market.pairs.supply, rule)

    @cached_property
    def _seated(self) -> tuple[Seating, Bools, float]:
        pairs = self.market.pairs
        seating = Seating.empty(value_table(pairs, self.market.values), pairs.supply, np.ones(len(pairs.buyers)))
        return seating, *seating.completed(seating.join(np.arange(len(pairs.buyers)), self.deadline))
