"""One unit-demand market, as a stack of one."""

from functools import cached_property

from celearn.market import Allocation
from celearn.support.arrays import Floats, Ints
from celearn.welfare.matchings import Matchings
from celearn.welfare.solver import Solver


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
    def _stack(self) -> Matchings:
        return Matchings(self.market.pairs, self.market.values[None])
