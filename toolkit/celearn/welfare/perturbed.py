"""A search at perturbed values, so that any solver breaks ties for more winners, and sees small bids beside huge ones.

The values are first `narrowed`, which brings their sizes closer and keeps the order of all totals. If they are then
multiples of some decimal step, so is every total. Each winning bid gets a bonus so small that all the bonuses together
are less than half a step. So the bonuses decide between equal totals, and between no others.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celearn.market import Allocation, Market
from celearn.market.decimals import decimal_step, narrowed
from celearn.market.parts import Part
from celearn.support.deadline import Deadline
from celearn.welfare.solver import AnytimeSolver, SolverResult
from noisy_markets.arrays import Bools, Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE

_LARGEST_BONUS = 1e-6
"""As a share of the largest bid. Solvers still see a bonus of this size, and the progress line hardly shows it."""


class Perturbation(NamedTuple):
    """The values to search at, and how they relate to the true values."""

    values: Floats
    bonus: float
    """What was added to each bid that may win."""
    step: float
    """Every total of the narrowed values is a multiple of this. It is 0, as is the bonus, if there is no such step."""
    stretch: float
    """A difference between two totals at the narrowed values is at most this many times as large at the true values."""


def perturbation_for(market: Market, may_win: Bools) -> Perturbation | None:
    """The perturbation of the bids that `may_win`. The other bids get the value 0.

    None means that the values need no narrowing, and have so many digits that a bonus would be lost in rounding.
    """
    pairs = market.pairs
    true_values = np.where(may_win, market.values, 0.0)
    values = narrowed(true_values, terms=pairs.most_winning)
    is_narrowed = not np.array_equal(values, true_values)
    largest = float(np.abs(values).max())
    if largest == 0:
        largest = 1.0

    most_winners = min(len(pairs.buyers), pairs.most_winning)
    bonuses_per_step = 2 * most_winners + 1
    step = decimal_step(values, finest=bonuses_per_step * rounding(largest, TOLERANCE))
    if step == 0 and not is_narrowed:
        return None
    bonus = min(step / bonuses_per_step, _LARGEST_BONUS * largest)

    stretch = 1.0
    if is_narrowed:
        # The smaller values can cancel at most half of a difference in the larger ones, or add half as much again.
        # Those two cases are a factor of 3 apart.
        stretch = 3 * float(np.abs(true_values).max()) / largest
    return Perturbation(values + np.where(may_win, bonus, 0.0), bonus, step, stretch)


@dataclass(frozen=True)
class Perturbed(AnytimeSolver):
    """The allocation comes from a search at the perturbed values. Welfare, gap and prices are for the true values."""

    search: AnytimeSolver
    """The solver of the same pairs at the perturbed values."""
    perturbation: Perturbation

    @cached_property
    def allocation(self) -> Allocation:
        return self.search.allocation

    @property
    def gap(self) -> float:
        """A better allocation is better by whole steps, and the bonuses hide less than half a step."""
        gap = self.search.gap
        step = self.perturbation.step
        if step > 0:
            gap = step * math.floor(gap / step + 0.5)
        if gap == 0:
            return 0.0
        sum_of_all_bids = float(self.market.values.clip(min=0).sum())
        return min(self.perturbation.stretch * gap, sum_of_all_bids)

    @property
    def incumbents(self) -> list[Ints]:
        return self.search.incumbents

    @cached_property
    def parts(self) -> list[tuple[Part, "Perturbed"]]:
        parts = []
        for part, search in self.search.parts:
            market = Market(part.pairs, self.market.values[part.positions])
            parts.append((part, replace(self, market=market, search=search)))
        return parts

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> SolverResult:  # type: ignore[override]
        """The new values are not perturbed."""
        return self.search.with_values(values, deadline, start)

    def submarkets(self, positions: Ints) -> Floats:
        return self._at_true_values.submarkets(positions)

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        """Equilibrium prices support every optimal allocation, so those of a search at the true values will do."""
        prices = self._at_true_values.extreme_prices(highest=highest)
        if prices is None:
            return None
        is_sold_out = self.market.pairs.unsold(self.winning) == 0
        return np.where(is_sold_out, prices, 0.0)  # Rounding must not put a price on an unsold good.

    @cached_property
    def _at_true_values(self) -> AnytimeSolver:
        return self.search.with_values(self.market.values, self.deadline, self.winning)
