"""The one rewrite of a market's terms into a plain market, and the settling of bids that just meet a reserve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.lottery import Lottery
from celearn.market.pairs import plain_pairs
from noisy_markets.arrays import Bools, Floats, Ints

_ROUNDING = 2.0**-50


@dataclass(frozen=True)
class Rewrite:
    """In the plain market, a bid is less its reserve, and ranks and costs are negated."""

    pairs: ExtendedPairs

    @property
    def reserve(self) -> Floats:
        """The reserve of each good, which goes back on its plain price."""
        return np.zeros(len(self.pairs.goods)) if self.pairs.terms.reserve is None else self.pairs.terms.reserve

    @cached_property
    def reserves(self) -> Floats:
        """The reserve of each pair's bundle."""
        return self.pairs.bundles.costs(self.reserve) if self.reserve.any() else np.zeros(len(self.pairs))

    def values(self, numbers: Floats) -> Floats:
        """A number for each pair, as the plain market has it."""
        values = -numbers if self.pairs.terms.lower_is_better else numbers
        if self.pairs.terms.reserve is not None:
            values = values - self.reserves
            values[np.abs(values) <= _ROUNDING * self.reserves] = 0.0  # So that 0.3 meets reserves of 0.1 and 0.2.
        return values

    def ends(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper ends of some intervals in the plain market."""
        low, high = self.values(lower), self.values(upper)
        return (high, low) if self.pairs.terms.lower_is_better else (low, high)

    def market(self, numbers: Floats) -> Market:
        """The plain market."""
        return Market(plain_pairs(self.pairs), self.values(numbers))

    def may_win(self, plain: Floats) -> Bools:
        """The bids that offer something above their reserve, or exactly meet one. In a placing, any bid may win."""
        if self.pairs.terms.place_all:
            return self.pairs.sizes > 0
        if self.pairs.terms.reserve is None:
            return plain > 0
        return np.where(self.reserves > 0, plain >= 0, plain > 0)

    def settled(self, plain: Floats, winning: Ints) -> Ints:
        """A bid that exactly meets its reserve wins if it still fits, in the lottery's order. A bid of 0 does not."""
        pairs = self.pairs
        if pairs.terms.place_all or (pairs.terms.reserve is None and (plain[winning] > 0).all()):
            return winning
        may_win = self.may_win(plain)
        winning = winning[may_win[winning]]
        may_win[winning] = False
        units_left = pairs.unsold(winning)
        wins_left = pairs.wins - pairs.count_by_buyer(winning)
        may_win &= (plain == 0) & (wins_left[pairs.owners] > 0) & (pairs.bundles.costs(1.0 * (units_left == 0)) == 0)
        candidates = np.flatnonzero(may_win)
        if len(candidates) > 1:
            candidates = Lottery(Market(pairs, plain + self.reserves)).in_order(candidates)
        for position in candidates.tolist():
            _, goods, units = pairs.bundles.entries(np.array([position]))
            may_win[position] = fits = wins_left[pairs.owners[position]] > 0 and (units <= units_left[goods]).all()
            wins_left[pairs.owners[position]] -= fits
            units_left[goods] -= fits * units
        return np.append(winning, np.flatnonzero(may_win))
