"""What every welfare solver offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

from celearn.market import Allocation, Market, Pairs
from celearn.market.parts import Part, parts
from celearn.support.arrays import Floats, Ints
from celearn.support.deadline import Deadline

MAX_MATRIX_CELLS = 2**25
_WIDE = 100


@dataclass(frozen=True)
class Solver(ABC):
    """A market's winner determination problem: max Σ v_i(S_i) over disjoint bundles. Work is done once, on demand."""

    market: Market

    @cached_property
    @abstractmethod
    def allocation(self) -> Allocation:
        """The best allocation found. Only bids above 0 win."""

    @abstractmethod
    def submarkets(self, positions: Ints) -> Floats:
        """For each pair (i, S) at `positions`, w*(M₋₍ᵢ,S₎) or an upper bound on it (Definition 6)."""

    @property
    def welfare(self) -> float:
        """The welfare of `allocation`."""
        return self.market.welfare(self.allocation)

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

    def extreme_prices(self, *, highest: bool) -> Floats | None:  # noqa: ARG002
        """The lowest or highest equilibrium prices, where solving for welfare also yields them."""
        return None


def is_wide(pairs: Pairs) -> bool:
    """Whether the integer program has so many bids per constraint that presolving it costs more than it saves."""
    return len(pairs) > _WIDE * (len(pairs.goods) + len(pairs.buyers))
