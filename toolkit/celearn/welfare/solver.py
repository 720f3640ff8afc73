"""What the toolkit asks of a welfare solver beyond the library's: gaps, parts and restarts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from celearn.market import NOTHING, Allocation, Market, Pairs
from celearn.market.parts import Part, parts
from celearn.support.deadline import Deadline
from noisy_markets import welfare
from noisy_markets.arrays import Floats, Ints

_WIDE = 100


@dataclass(frozen=True)
class Solver(welfare.Solver):
    """The defaults are those of a solver that always finishes."""

    market: Market

    @property
    def gap(self) -> float:
        """How much more welfare is not ruled out; 0 once `allocation` is proven optimal."""
        return 0.0

    @property
    def incumbents(self) -> list[Allocation]:
        """Every allocation that was the best for a while."""
        return [self.allocation]

    @property
    def parts(self) -> "list[tuple[Part, Solver]]":
        """Each independent part of the market, with its own solver."""
        return [(parts(self.market.pairs)[0], self)]

    def with_values(self, values: Floats, deadline: Deadline, start: Allocation) -> "Solver":  # noqa: ARG002
        """The same pairs at other `values`, by the method that worked. A search begins at the allocation `start`."""
        return replace(self, market=Market(self.market.pairs, values))


class SubsetProgram(Solver, welfare.SubsetProgram):
    """The library's tables over sets of goods."""


def is_wide(pairs: Pairs) -> bool:
    """Whether the integer program has so many bids per constraint that presolving it costs more than it saves."""
    return len(pairs) > _WIDE * (len(pairs.goods) + len(pairs.buyers))


@dataclass(frozen=True)
class ByParts(Solver):
    """A market of independent parts, each with the solver that `choose` gives and a share of the time by its size."""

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

    @cached_property
    def parts(self) -> list[tuple[Part, Solver]]:
        solvers = []
        pairs_left = len(self.market.pairs)
        for part in parts(self.market.pairs):
            deadline = self.deadline.share(max(len(part.pairs) / pairs_left, 0.2))
            solver = self.choose(Market(part.pairs, self.market.values[part.positions]), deadline)
            _ = solver.allocation  # Search now, while this part's share of the time lasts.
            solvers.append((part, solver))
            pairs_left -= len(part.pairs)
        return solvers
