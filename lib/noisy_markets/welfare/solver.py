"""What every welfare solver offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import Allocation, Market, won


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
        return float(won(self.market.values, self.allocation).sum())

    def extreme_prices(self, *, highest: bool) -> Floats | None:  # noqa: ARG002
        """The lowest or highest equilibrium prices, where solving for welfare also yields them."""
        return None
