"""A market of independent parts, each with its own solver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import NOTHING, Allocation, Market
from celearn.market.parts import Part, parts
from celearn.support.arrays import Floats, Ints
from celearn.support.clock import Deadline
from celearn.welfare.solver import Solver


@dataclass(frozen=True)
class Apart(Solver):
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
        total, asked = self.welfare + self.gap, np.zeros(len(self.market.pairs), dtype=bool)
        rest, asked[positions] = np.full(len(asked), total), True
        for part, solver in self.parts:
            if len(own := np.flatnonzero(asked[part.positions])):
                rest[part.positions[own]] += solver.submarkets(own) - solver.welfare - solver.gap
        return rest[positions]

    def again(self, values: Floats, deadline: Deadline, known: Allocation) -> Solver:  # noqa: ARG002
        return Apart(Market(self.market.pairs, values), self.choose, deadline)

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        prices = np.zeros(len(self.market.pairs.goods))
        for part, solver in self.parts:
            if (known := solver.extreme_prices(highest=highest)) is None:
                return None
            prices[part.goods] = known
        return prices

    @property
    def parts(self) -> list[tuple[Part, Solver]]:
        return self._solvers

    @cached_property
    def _solvers(self) -> list[tuple[Part, Solver]]:
        solvers, waiting = [], len(self.market.pairs)
        for part in parts(self.market.pairs):
            share = self.deadline.share(max(len(part.pairs) / waiting, 0.2))
            solvers.append((part, solver := self.choose(Market(part.pairs, self.market.values[part.positions]), share)))
            waiting -= len(solver.market.pairs)
            assert solver.allocation is not None  # Search now, while this part's share of the time lasts.
        return solvers
