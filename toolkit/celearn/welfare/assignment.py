"""One unit-demand market: by SciPy as a stack of one or, if it has many seats for each good, by shortest paths."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from celearn.market import NOTHING, Allocation, Market, Pairs
from celearn.market.pairs import as_allocation
from celearn.support.arrays import Bools, Floats, Ints
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare.seat_prices import PriceRange, price_range
from celearn.welfare.seats import Seating, has_seats, value_table
from celearn.welfare.solver import Solver

if TYPE_CHECKING:
    from celearn.welfare.matchings import Matchings

_SLOW_CELLS = 2**18
"""Buyers times seats. From here on, SciPy's import and its work take as long as loading Numba."""


def has_many_seats(pairs: Pairs) -> bool:
    """Whether the paths over the goods beat a matching with a column for each seat."""
    seats = int(np.minimum(pairs.supply, len(pairs.buyers)).sum())
    return seats >= 2 * len(pairs.goods) and len(pairs.buyers) * seats > _SLOW_CELLS and has_seats(pairs)


class Assignment(Solver):
    """Exact when every bundle is one unit of one good."""

    @cached_property
    def allocation(self) -> Allocation:
        allocation: Allocation = self._stack.allocations[0]
        return allocation

    def submarkets(self, positions: Ints) -> Floats:
        return self._stack.submarkets().take(positions)

    def extreme_prices(self, *, highest: bool) -> Floats:
        prices: Floats = self._stack.extreme_prices(highest=highest)[0]
        return prices

    @cached_property
    def _stack(self) -> "Matchings":
        from celearn.welfare.matchings import Matchings  # SciPy takes longer to import than most markets to solve.

        return Matchings(self.market.pairs, self.market.values[None])


@dataclass(frozen=True)
class Seats(Solver):
    """The same for many seats. If time runs out, the remaining buyers take spare seats in turn."""

    deadline: Deadline = NEVER

    @cached_property
    def allocation(self) -> Allocation:
        pairs = self.market.pairs
        return as_allocation(pairs, np.flatnonzero(self.holds[pairs.owners, pairs.bundles.sole_goods]))

    @property
    def gap(self) -> float:
        return self._seated[2]

    @property
    def holds(self) -> Bools:
        """Whether each buyer holds each good. The last column, for nothing, is false."""
        return self._seated[1]

    def submarkets(self, positions: Ints) -> Floats:
        if self.gap > 0:
            return self.welfare + self.gap - self.market.values[positions]
        return self._stack.submarkets().take(positions)

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        return None if self.gap > 0 else self.price_range.under("max" if highest else "min")

    @cached_property
    def price_range(self) -> PriceRange:
        """The equilibrium prices, if there is no gap."""
        seating, holds, _ = self._seated
        return price_range(seating.values, holds, seating.wins, self.market.pairs.supply)

    def with_values(self, values: Floats, deadline: Deadline, start: Allocation) -> Solver:  # noqa: ARG002
        return Seats(Market(self.market.pairs, values), deadline)

    @cached_property
    def _seated(self) -> tuple[Seating, Bools, float]:
        pairs = self.market.pairs
        seating = Seating.empty(value_table(pairs, self.market.values), pairs.supply, np.ones(len(pairs.buyers)))
        return seating, *seating.completed(seating.join(np.arange(len(pairs.buyers)), self.deadline))

    @cached_property
    def _stack(self) -> "Matchings":
        from celearn.welfare.matchings import Matchings

        held = np.where(self.holds.any(axis=1), self.holds.argmax(axis=1), NOTHING)
        return Matchings(self.market.pairs, self.market.values[None], held[None])
