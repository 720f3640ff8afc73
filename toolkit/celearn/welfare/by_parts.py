"""A market of independent parts, each with its own solver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import NOTHING, Allocation, Market
from celearn.market.parts import Part, parts
from celearn.support.deadline import Deadline
from celearn.welfare.solver import Solver
from noisy_markets.arrays import Floats, Ints


@dataclass(frozen=True)
class ByParts(Solver):
    """As exact as the solvers that `choose` gives. Each part's share of the time follows its size."""

    choose: Callable[[Market, Deadline], Solver]
    deadline: Deadline

    @cached_property
    def allocation(self) -> Allocation:
        allocation = np.full(len(self.market.pairs.buyers), NOTHING)
        for part, solver in self.parts:
            allocation[part.buyers] = np.where(solver.allocation == NOTHING, NOTHING, part.positions[solver.allocation])
        return allocation

    @cached_property
    def gap(self) -> float:
        return sum(solver.gap for _, solver in self.parts)

    def submarkets(self, positions: Ints) -> Floats:
        """A pair changes only its own part, so the other parts keep their welfare."""
        asked = np.zeros(len(self.market.pairs), dtype=bool)
        asked[positions] = True
        welfare = np.full(len(asked), self.welfare + self.gap)
        for part, solver in self.parts:
            inside = np.flatnonzero(asked[part.positions])
            if len(inside):
                welfare[part.positions[inside]] += solver.submarkets(inside) - solver.welfare - solver.gap
        return welfare[positions]

    def with_values(self, values: Floats, deadline: Deadline, start: Allocation) -> Solver:  # noqa: ARG002
        return ByParts(Market(self.market.pairs, values), self.choose, deadline)

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        prices = np.zeros(len(self.market.pairs.goods))
        for part, solver in self.parts:
            part_prices = solver.extreme_prices(highest=highest)
            if part_prices is None:
                return None
            prices[part.goods] = part_prices
        return prices

    @property
    def parts(self) -> list[tuple[Part, Solver]]:
        return self._solvers

    @cached_property
    def _solvers(self) -> list[tuple[Part, Solver]]:
        solvers = []
        pairs_left = len(self.market.pairs)
        for part in parts(self.market.pairs):
            deadline = self.deadline.share(max(len(part.pairs) / pairs_left, 0.2))
            solver = self.choose(Market(part.pairs, self.market.values[part.positions]), deadline)
            _ = solver.allocation  # Search now, while this part's share of the time lasts.
            solvers.append((part, solver))
            pairs_left -= len(part.pairs)
        return solvers
