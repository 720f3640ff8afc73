"""What every solver of the toolkit offers. Beyond the library's `Solver`, that is a gap, parts, restarts and prices."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.parts import Part, whole
from celearn.support.deadline import NEVER, Deadline
from noisy_markets import welfare
from noisy_markets.arrays import Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE, winning_pairs


class Priced(NamedTuple):
    """Linear prices, and whether the search for them finished, which proves that they follow their rule."""

    prices: Floats
    proven: bool


@dataclass(frozen=True)
class SolverResult(ABC):
    """What a search for a market's best allocation found, and what it proved.

    The search runs when its result is first read. The defaults here suit a search that always finishes.
    """

    market: Market
    deadline: Deadline = field(default=NEVER, kw_only=True)

    @property
    @abstractmethod
    def winning(self) -> Ints:
        """The positions of the winning bids in the best allocation found."""

    @property
    def gap(self) -> float:
        """How much more welfare is not ruled out. It is 0 once `winning` is proven optimal."""
        return 0.0

    @property
    def incumbents(self) -> list[Ints]:
        """The winning bids of each allocation that was the best so far at some point of the search."""
        return [self.winning]

    @property
    def parts(self) -> list[tuple[Part, Self]]:
        """Each independent part of the market that was searched by itself, with the result of that search."""
        return [(whole(self.market.pairs), self)]

    def by_part(self, positions: Ints) -> Iterator[tuple[Part, Self, Ints]]:
        """Each of the `parts` with its result, and with those of `positions` that lie in it, in its own numbering."""
        is_listed = np.zeros(len(self.market.pairs), dtype=bool)
        is_listed[positions] = True
        for part, result in self.parts:
            yield part, result, np.flatnonzero(is_listed[part.positions])

    def gap_above(self, winning: Ints) -> float:
        """The most that any allocation can be worth above the bids at `winning`."""
        if np.array_equal(winning, self.winning):
            return self.gap
        welfare_lost = 0.0
        for _, result, part_winning in self.by_part(winning):
            welfare_lost += _welfare_difference(result.market.values, result.winning, part_winning)
        return max(welfare_lost + self.gap, 0.0)

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:  # noqa: ARG002
        """The same pairs at other `values`, by the method that worked. The winning bids `start` are a warm start."""
        return replace(self, market=Market(self.market.pairs, values), deadline=deadline)

    def best_coalition(self, utilities: Floats, deadline: Deadline, start: Ints) -> "SolverResult":
        """The allocation with the most revenue for the seller, if each of its winners must keep its utility."""
        return self.with_values(bundle_prices(self.market, utilities), deadline, start)

    def extreme_prices(self, *, highest: bool) -> Floats | None:  # noqa: ARG002
        """The lowest or the highest linear equilibrium prices, or None if the solver does not give them.

        In a forced assignment they are only envy-free. The lowest are then those from 0 up, and the highest those that
        leave every utility at 0 or more. This may raise OutOfTimeError.
        """
        return None

    def latest_prices(self) -> Floats:
        """The prices that the search has reached, for when time runs out in `extreme_prices`."""
        return np.zeros(len(self.market.pairs.goods))

    def vcg_utilities(self, deadline: Deadline) -> Floats | None:  # noqa: ARG002
        """What each buyer adds to the best welfare, or None if the solver has no quick way to tell.

        Under unit demand, these are the utilities at the lowest equilibrium prices. This may raise OutOfTimeError.
        """
        lowest_prices = self.extreme_prices(highest=False)
        if lowest_prices is None:
            return None
        pairs = self.market.pairs
        return pairs.sum_by_buyer(self.market.values - pairs.bundles.costs(lowest_prices), self.winning)


@dataclass(frozen=True)
class AnytimeSolver(SolverResult, welfare.Solver):
    """A search in which each buyer wins at most one bid, so that it has the library's `allocation` and `submarkets`."""

    @property
    def winning(self) -> Ints:
        return winning_pairs(self.allocation)

    def drop_tables(self) -> None:
        """Free the tables of a finished dynamic program, if this is one. They are made again if they are needed."""


def is_forced_assignment(pairs: ExtendedPairs) -> bool:
    """Whether the buyers have no outside option. The best allocation then has the most matches, at whatever values."""
    return pairs.outside_option == -np.inf


def bundle_prices(market: Market, utilities: Floats) -> Floats:
    """P_i(S) = max(0, v_i(S) − u_i): the price of every pair, when the buyers keep the `utilities` u."""
    return np.maximum(market.values - market.pairs.spread(utilities), 0.0)


def _welfare_difference(values: Floats, first: Ints, second: Ints) -> float:
    """The welfare of the `first` bids less that of the `second`, or 0 if that is rounding in the bids that differ."""
    only_first = values[np.setdiff1d(first, second, assume_unique=True)]
    only_second = values[np.setdiff1d(second, first, assume_unique=True)]
    difference = float(only_first.sum() - only_second.sum())
    magnitude = np.abs(only_first).sum() + np.abs(only_second).sum()
    return difference if abs(difference) > rounding(magnitude, TOLERANCE) else 0.0
