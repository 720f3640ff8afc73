"""The one rewrite of a market's terms into a plain market, and the allocation that its search finally gives."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import Market, Pairs
from celearn.market.pairs import plain_pairs
from celearn.support.deadline import Deadline
from celearn.terms.placing import with_most_placed
from celearn.terms.wins import best_within_holdings
from celearn.welfare.solver import Found
from noisy_markets.arrays import Bools, Floats, Ints

_ROUNDING = 2.0**-50


@dataclass(frozen=True)
class Rewrite:
    """In the plain market, a bid is less its reserve, or plus the `bonus` for a place. Ranks and costs are negated."""

    pairs: Pairs
    bonus: float = 0.0

    @classmethod
    def of(cls, pairs: Pairs, *numbers: Floats) -> "Rewrite":
        """The rewrite under which, at any of these `numbers`, the best allocation places as many as possible."""
        if not pairs.terms.place_all:
            return cls(pairs)
        values = np.concatenate([cls(pairs).values(some[np.isfinite(some) & (pairs.sizes > 0)]) for some in numbers])
        low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
        longest_chain = min(len(pairs.buyers), len(pairs.goods)) + 1  # The moves that make room visit each good once.
        spread = (high - low) or abs(high) or 1.0
        return cls(pairs, 2.0 ** math.ceil(math.log2(longest_chain * spread)) - low)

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
        if self.bonus:
            values = np.where(self.pairs.sizes > 0, values + self.bonus, 0.0)
        if self.pairs.terms.reserve is not None:
            values = values - self.reserves
            values[np.abs(values) <= _ROUNDING * self.reserves] = 0.0  # So that 0.3 meets reserves of 0.1 and 0.2.
        return values

    def ends(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper ends of some intervals in the plain market."""
        if self.pairs.terms.lower_is_better:
            lower, upper = upper, lower
        return self.values(lower), self.values(upper)

    def market(self, numbers: Floats) -> Market:
        """The plain market."""
        return Market(plain_pairs(self.pairs), self.values(numbers))

    def gap(self, found: Found, winning: Ints) -> float:
        """How much better than the final bids `winning` an allocation can be, in the user's units.

        All allowed placings hold equally many people, so the bonus cancels between them.
        """
        gap = found.lead_over(winning)
        if gap > 0 and self.pairs.terms.place_all:
            return min(gap, len(winning) * float(np.ptp(found.market.values[self.pairs.sizes > 0])))
        return gap

    def may_win(self, plain: Floats) -> Bools:
        """The bids that offer something above their reserve, or exactly meet one."""
        return np.where(self.reserves > 0, plain >= 0, plain > 0)

    def final(self, found: Found, deadline: Deadline) -> Ints:
        """The winning bids to report. Even if the search was cut short, as many as possible are placed."""
        plain, winning = found.market.values, found.winning
        if found.gap > 0 and self.pairs.terms.place_all:
            winning = with_most_placed(self.pairs, winning)
        if found.gap > 0 and self.pairs.terms.wins is not None:
            winning = best_within_holdings(Market(self.pairs, plain), winning, deadline)
        return self.settled(plain, winning)

    def settled(self, plain: Floats, winning: Ints) -> Ints:
        """A bid that exactly meets its reserve wins if it still fits, in the order of the rows. A bid of 0 does not."""
        pairs = self.pairs
        may_win = self.may_win(plain)
        winning = winning[may_win[winning]]
        may_win[winning] = False
        wins = 1.0 if pairs.terms.wins is None else pairs.terms.wins
        units_left = pairs.unsold(winning)
        wins_left = wins - np.bincount(pairs.owners[winning], minlength=len(pairs.buyers))
        for position in np.flatnonzero(may_win & (plain == 0)).tolist():
            _, goods, units = pairs.bundles.entries(np.array([position]))
            if wins_left[pairs.owners[position]] > 0 and (units <= units_left[goods]).all():
                wins_left[pairs.owners[position]] -= 1
                units_left[goods] -= units
                winning = np.append(winning, position)
        return winning

    def with_a_say(self, plain: Floats, winning: Ints) -> Floats:
        """The values that prices must answer to. Those left out of a placing would pay the whole bonus for a place."""
        if not self.pairs.terms.place_all:
            return plain
        return np.where(np.isin(self.pairs.owners, self.pairs.owners[winning]), plain, 0.0)
