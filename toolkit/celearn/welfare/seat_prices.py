"""The lowest and the highest equilibrium prices when every bid is one good, by shortest paths over the goods."""

from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Bools, Floats, Ints, groups, rounding
from noisy_markets.markets import TOLERANCE
from noisy_markets.welfare.assignment import shortest_paths


class PriceRange(NamedTuple):
    """Every mixture of the two ends is an equilibrium too."""

    lowest: Floats
    highest: Floats

    def under(self, rule: str) -> Floats:
        """The prices of a rule. Those that only ask for an equilibrium get the midpoint."""
        return {"min": self.lowest, "max": self.highest}.get(rule, (self.lowest + self.highest) / 2)


def price_range(values: Floats, holds: Bools, wins: Ints, supply: Ints) -> PriceRange:
    """The prices that support `holds`, if that is optimal. Both tables end with a column for having nothing.

    A buyer is content if no single swap, drop or addition helps it. So good g may cost more than h by no more than
    the least that a holder of g loses by moving to h.
    """
    nothing = len(supply)
    losses = np.full((nothing + 1, nothing + 1), np.inf)
    buyers, goods = np.nonzero(holds)
    for seats in groups(goods):
        holders, good = buyers[seats], goods[seats[0]]
        moves = values[holders, good, None] - values[holders]
        losses[good] = moves.min(axis=0, where=~holds[holders], initial=np.inf)
    has_room = np.bincount(buyers, minlength=len(wins)) < wins
    losses[nothing] = -values[has_room].max(axis=0, where=~holds[has_room], initial=-np.inf)
    is_free = np.append(np.bincount(goods, minlength=nothing) < supply, True)
    tolerance = float(rounding(values.max(), 1e-3 * TOLERANCE))
    # The price of a good with a spare seat stays 0, so no edge leaves its node.
    lowest = -shortest_paths(np.where(is_free[:, None], np.inf, losses.T), np.zeros(nothing + 1), tolerance)
    highest = shortest_paths(np.where(is_free[:, None], np.inf, losses), np.where(is_free, 0.0, np.inf), tolerance)
    return PriceRange(lowest[:-1] + 0.0, np.maximum(highest[:-1], 0.0))
