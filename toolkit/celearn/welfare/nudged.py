"""A search at nudged values, which makes any solver serve the most buyers, and see small bids beside huge ones.

The values are `narrowed` first. If they are then multiples of some step, so is every total. Each winner gets a bonus so
small that all of them together are less than a step. So the bonuses decide between equal totals, and between no others.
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
"""Of the top bid. Solvers still see a bonus of this size, and their progress hardly shows it."""


class Nudge(NamedTuple):
    """The `values` to search at, in which each bid that may win has its `bonus`.

    Two allocations' bonuses differ by less than half a `step`. Both are 0 if the values have too many digits for that.
    A lead at the narrowed values is at most `stretch` times as large at the true ones.
    """

    values: Floats
    bonus: float
    step: float
    stretch: float


def nudge_for(market: Market, may_win: Bools) -> Nudge | None:
    """None if the values need no narrowing, and have so many digits that a bonus would be lost in rounding."""
    pairs = market.pairs
    true = np.where(may_win, market.values, 0.0)
    values = narrowed(true, terms=pairs.most_winning)
    top = float(np.abs(values).max()) or 1.0
    shares = 2 * min(len(pairs.buyers), pairs.most_winning) + 1
    step = decimal_step(values, finest=shares * rounding(top, TOLERANCE))
    is_narrowed = not np.array_equal(values, true)
    if step == 0 and not is_narrowed:
        return None
    bonus = min(step / shares, _LARGEST_BONUS * top)
    # The smaller values can cancel at most half of a lead in the larger ones, or add half as much again.
    stretch = 3 * float(np.abs(true).max()) / top if is_narrowed else 1.0
    return Nudge(values + bonus * may_win, bonus, step, stretch)


@dataclass(frozen=True)
class Nudged(AnytimeSolver):
    """The `search` is of the same pairs, at the values of a `nudge`. All else is worked out at the true values."""

    search: AnytimeSolver
    nudge: Nudge

    @cached_property
    def allocation(self) -> Allocation:
        return self.search.allocation

    @property
    def gap(self) -> float:
        """A better allocation leads by whole steps, and the bonuses hide less than half of one."""
        gap = self.search.gap
        if self.nudge.step:
            gap = self.nudge.step * math.floor(gap / self.nudge.step + 0.5)
        return min(self.nudge.stretch * gap, float(self.market.values.clip(min=0).sum())) if gap else 0.0

    @property
    def incumbents(self) -> list[Ints]:
        return self.search.incumbents

    @cached_property
    def parts(self) -> list[tuple[Part, "Nudged"]]:
        parts = []
        for part, search in self.search.parts:
            market = Market(part.pairs, self.market.values[part.positions])
            parts.append((part, replace(self, market=market, search=search)))
        return parts

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> SolverResult:  # type: ignore[override]
        return self.search.with_values(values, deadline, start)

    def submarkets(self, positions: Ints) -> Floats:
        return self._at_true_values.submarkets(positions)

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        """Equilibrium prices support every best allocation, so those of any other search will do."""
        prices = self._at_true_values.extreme_prices(highest=highest)
        if prices is None:
            return None
        return np.where(self.market.pairs.unsold(self.winning) == 0, prices, 0.0)  # Rounding must price no spare good.

    @cached_property
    def _at_true_values(self) -> AnytimeSolver:
        return self.search.with_values(self.market.values, self.deadline, self.winning)
