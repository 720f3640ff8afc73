"""The lowest and the highest equilibrium prices when every bid is one good, by shortest paths over the goods."""

from typing import NamedTuple

import numpy as np

from celearn.market.values import TOLERANCE
from celearn.support.arrays import Bools, Floats, Ints, groups, rounding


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
    lowest = -_distances(losses.T, np.zeros(nothing + 1), is_free, tolerance)
    highest = _distances(losses, np.where(is_free, 0.0, np.inf), is_free, tolerance)
    return PriceRange(lowest[:-1] + 0.0, np.maximum(highest[:-1], 0.0))


def _distances(costs: Floats, distances: Floats, is_fixed: Bools, tolerance: float) -> Floats:
    """Bellman–Ford, from the given distances."""
    for _ in range(len(costs)):
        shorter = (costs + distances).min(axis=1)
        improves = (shorter < distances - tolerance) & ~is_fixed
        if not improves.any():
            break
        distances = np.where(improves, shorter, distances)
    return distances
