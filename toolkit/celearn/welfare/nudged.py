"""Among the allocations with the best total, one that serves the most buyers, from any solver.

Every value is a multiple of some step, and so is every total. Each winner gets a bonus so small that all of them
together are less than a step. So the bonuses decide between equal totals, and between no others.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celearn.market import Allocation, Market
from celearn.market.decimals import decimal_step
from celearn.market.parts import Part
from celearn.support.deadline import Deadline
from celearn.welfare.solver import Found, Solver
from noisy_markets.arrays import Bools, Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE

_LARGEST_BONUS = 1e-6
"""Of the top bid. Solvers still see a bonus of this size, and their progress hardly shows it."""


class Bonus(NamedTuple):
    """Each bid that `may_win` gains `size`. Between two allocations, the bonuses differ by less than half a `step`."""

    may_win: Bools
    size: float
    step: float


def bonus_for(market: Market, may_win: Bools) -> Bonus | None:
    """None if the values have so many digits that a bonus would be lost in rounding. Sums of those seldom tie."""
    values = market.values[may_win]
    top = float(np.abs(values).max(initial=0.0)) or 1.0
    shares = 2 * min(len(market.pairs.buyers), int(market.pairs.supply.sum())) + 1
    step = decimal_step(values, finest=shares * rounding(top, TOLERANCE))
    if step == 0:
        return None
    return Bonus(may_win, min(step / shares, _LARGEST_BONUS * top), step)


@dataclass(frozen=True)
class Nudged(Solver):
    """The `search` is of the same pairs, at values with bonuses. All else is worked out without them."""

    search: Solver
    step: float

    @cached_property
    def allocation(self) -> Allocation:
        return self.search.allocation

    @property
    def gap(self) -> float:
        """A better allocation leads by whole steps, and the bonuses hide less than half of one."""
        return self.step * math.floor(self.search.gap / self.step + 0.5)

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

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Found:  # type: ignore[override]
        return self.search.with_values(values, deadline, start)

    def submarkets(self, positions: Ints) -> Floats:
        return self._without_bonus.submarkets(positions)

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        """Equilibrium prices support every best allocation, so those of any other search will do."""
        prices = self._without_bonus.extreme_prices(highest=highest)
        if prices is None:
            return None
        return np.where(self.market.pairs.unsold(self.winning) == 0, prices, 0.0)  # Rounding must price no spare good.

    @cached_property
    def _without_bonus(self) -> Solver:
        return self.search.with_values(self.market.values, self.deadline, self.winning)
