"""A market whose allocation is decided, and whose prices are not."""

from dataclasses import dataclass
from functools import cached_property

from celearn.market import Market
from celearn.side_constraints.rewrite import Rewrite
from celearn.welfare.solver import SolverResult
from noisy_markets.arrays import Ints


@dataclass(frozen=True)
class Allocated:
    """What every price rule starts from."""

    market: Market
    """The user's market."""
    rewrite: Rewrite
    best: SolverResult
    """The solver's result. Its own `market` is the plain one."""
    winning: Ints
    """The positions of the bids reported as winning. They may differ from the solver's in a tie, or if time ran out."""

    @cached_property
    def gap(self) -> float:
        """How much more welfare than that of `winning` the solver has not ruled out."""
        return self.best.gap_above(self.winning)
