"""What every search returns, and what the toolkit asks of a solver beyond the library's: gaps, parts and restarts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from celearn.market import NOTHING, Allocation, ExtendedPairs, Market
from celearn.market.parts import Part, parts, whole
from celearn.support.deadline import NEVER, Deadline
from noisy_markets import welfare
from noisy_markets.arrays import Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE, as_allocation

_WIDE = 100


class Priced(NamedTuple):
    """The price of each good, and whether the search for them ended, which proves that they follow their rule."""

    prices: Floats
    proven: bool


@dataclass(frozen=True)
class SolverResult(ABC):
    """What a search of a plain market found, and what it proved. The defaults suit one that always finishes."""

    market: Market
    deadline: Deadline = field(default=NEVER, kw_only=True)

    @property
    @abstractmethod
    def winning(self) -> Ints:
        """The positions of the best winning bids found."""

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:  # noqa: ARG002
        """The same pairs at other `values`, by the method that worked. A search begins at the winning bids `start`."""
        return replace(self, market=Market(self.market.pairs, values), deadline=deadline)

    @property
    def gap(self) -> float:
        """How much more welfare is not ruled out; 0 once `winning` is proven optimal."""
        return 0.0

    @property
    def incumbents(self) -> list[Ints]:
        """All the winning bids that were the best for a while."""
        return [self.winning]

    @property
    def parts(self) -> list[tuple[Part, Self]]:
        """Each independent part of the market that was searched by itself."""
        return [(whole(self.market.pairs), self)]

    def by_part(self, positions: Ints) -> Iterator[tuple[Part, Self, Ints]]:
        """The `parts`, each with its own pairs among those at `positions`."""
        is_among = np.zeros(len(self.market.pairs), dtype=bool)
        is_among[positions] = True
        for part, found in self.parts:
            yield part, found, np.flatnonzero(is_among[part.positions])

    def gap_above(self, winning: Ints) -> float:
        """The most that any allocation can be worth above the bids at `winning`."""
        if np.array_equal(winning, self.winning):
            return self.gap
        lead = 0.0
        for _, found, own in self.by_part(winning):  # A gain may be mere rounding in the bids where the two differ.
            theirs = found.market.values[np.setdiff1d(found.winning, own, assume_unique=True)]
            ours = found.market.values[np.setdiff1d(own, found.winning, assume_unique=True)]
            gain = float(theirs.sum() - ours.sum())
            lead += gain if abs(gain) > rounding(np.abs(theirs).sum() + np.abs(ours).sum(), TOLERANCE) else 0.0
        return max(lead + self.gap, 0.0)

    def extreme_prices(self, *, highest: bool) -> Floats | None:  # noqa: ARG002
        """The lowest or highest equilibrium prices, where the search has them. It may raise OutOfTimeError.

        In a placing they only prevent envy. The lowest keep the prices from 0 up, and the highest the utilities.
        """
        return None

    def latest_prices(self) -> Floats:
        """The prices that the search has reached, for when time runs out in `extreme_prices`."""
        return np.zeros(len(self.market.pairs.goods))

    def vcg_utilities(self, deadline: Deadline) -> Floats | None:  # noqa: ARG002
        """What each buyer adds to the best welfare, where single goods make that quick. It may raise OutOfTimeError."""
        lowest, pairs = self.extreme_prices(highest=False), self.market.pairs
        if lowest is None:
            return None
        return pairs.sum_by_buyer(self.market.values - pairs.bundles.costs(lowest), self.winning)

    def best_coalition(self, utilities: Floats, deadline: Deadline, start: Ints) -> "SolverResult":
        """The allocation that offers the seller most, if each of its winners must keep its utility."""
        return self.with_values(bundle_prices(self.market, utilities), deadline, start)


def bundle_prices(market: Market, utilities: Floats) -> Floats:
    """The price of every pair when buyers keep `utilities`."""
    return np.maximum(market.values - market.pairs.spread(utilities), 0.0)


@dataclass(frozen=True)
class AnytimeSolver(SolverResult, welfare.Solver):
    """A search in which each buyer wins one bid at most."""

    @property
    def winning(self) -> Ints:
        return np.asarray(self.allocation[self.allocation != NOTHING])

    def drop_tables(self) -> None:
        """Free the memory of a finished search. Whatever is asked for later makes the tables again."""


class Matching(welfare.Assignment, AnytimeSolver):
    """The library's matching. In a placing it needs as many buyers as goods, and a bid from each for each."""

    @property
    def least(self) -> float:  # type: ignore[override]
        return self.market.pairs.outside_option


class SubsetTables(AnytimeSolver, welfare.SubsetProgram):
    """The library's tables over sets of goods."""

    def drop_tables(self) -> None:
        for cached in ("_buyer_tables", "_before"):
            vars(self).pop(cached, None)


def is_wide(pairs: ExtendedPairs) -> bool:
    """Whether the integer program has so many bids per constraint that presolving it costs more than it saves."""
    return len(pairs) > _WIDE * (len(pairs.goods) + len(pairs.buyers))


@dataclass(frozen=True)
class ByParts(AnytimeSolver):
    """A market of independent parts, each with the solver that `choose` gives and a share of the time by its size.

    Only one part holds tables at a time, so memory follows the largest part.
    """

    choose: Callable[..., AnytimeSolver]

    @cached_property
    def allocation(self) -> Allocation:
        winning = np.concatenate([part.positions[solver.winning] for part, solver in self.parts])
        return as_allocation(self.market.pairs, winning)

    @cached_property
    def gap(self) -> float:
        return sum(solver.gap for _, solver in self.parts)

    def submarkets(self, positions: Ints) -> Floats:
        """A pair changes only its own part, so the other parts keep their welfare."""
        welfare = np.full(len(self.market.pairs), self.welfare + self.gap)
        for part, solver, inside in self.by_part(positions):
            if len(inside):
                welfare[part.positions[inside]] += solver.submarkets(inside) - solver.welfare - solver.gap
                solver.drop_tables()
        return welfare[positions]

    @cached_property
    def parts(self) -> list[tuple[Part, AnytimeSolver]]:  # type: ignore[override]
        solvers = []
        pairs_left = len(self.market.pairs)
        for part in parts(self.market.pairs):
            deadline = self.deadline.share(max(len(part.pairs) / pairs_left, 0.2))
            market = Market(part.pairs, self.market.values[part.positions])
            solver = self.choose(market, deadline=deadline, share=len(part.pairs) / len(self.market.pairs))
            _ = solver.allocation  # Search now, while this part's share of the time lasts.
            solver.drop_tables()
            solvers.append((part, solver))
            pairs_left -= len(part.pairs)
        return solvers
