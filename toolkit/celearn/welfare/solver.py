"""What the toolkit asks of a welfare solver beyond the library's: gaps, parts and restarts."""

from dataclasses import dataclass, replace

from celearn.market import Allocation, Market, Pairs
from celearn.market.parts import Part, parts
from celearn.support.deadline import Deadline
from noisy_markets import welfare
from noisy_markets.arrays import Floats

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
