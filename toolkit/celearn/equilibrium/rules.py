"""The one pricer: prices per good for a given allocation, under the library's rules and two more."""

from functools import partial

import numpy as np

from celearn.market import NOTHING, Allocation, Market
from celearn.market.pairs import extended, plain_pairs
from celearn.market.parts import parts
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.terms.placing import envy_free_prices
from celearn.terms.rewrite import Rewrite
from noisy_markets import prices as paper
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints
from noisy_markets.price_program import PriceProgram

LINEAR_RULES = (*paper.RULES, "capped")
"""Those that users may choose. Certificates also use "least-worst", the first step of "balanced"."""
Priced = tuple[Floats, bool]
"""The price of each good, and whether the search ended, which proves that they follow their rule."""


def linear_prices(
    market: Market,
    allocation: Allocation,
    rule: str,
    deadline: Deadline,
    *,
    ends: tuple[Floats, Floats] | None = None,
    total: float | None = None,
    near: Floats | None = None,
) -> Priced:
    """The prices in the user's units. With the `ends` of intervals, the rule applies to the worst case within them."""
    rewrite = Rewrite(market.pairs)
    lower, upper = rewrite.ends(*(ends or (market.values, market.values)))
    alternatives = Alternatives(plain_pairs(market.pairs), allocation, offered=upper, held=lower)
    if market.pairs.terms.place_all:
        return envy_free_prices(alternatives, rewrite.values(market.values), total), True
    prices, proven = priced_by_part(alternatives, rule, deadline, near)
    return prices + rewrite.reserve, proven


def priced_by_part(whole: Alternatives, rule: str, deadline: Deadline = NEVER, near: Floats | None = None) -> Priced:
    """Each independent part gets its own program, in its own unit of money. Those that time leaves out cost 0."""
    cut_short: list[PriceProgram] = []
    new_program = partial(_TimedPrices, deadline=deadline, capped=rule == "capped", cut_short=cut_short)
    prices = np.zeros(len(whole.pairs.goods))
    for part in parts(extended(whole.pairs)):
        if deadline.overdue:
            return prices, False
        alternatives, hint = whole, None if near is None else near[part.goods]
        if part.pairs is not whole.pairs:
            offered, held = whole.offered[part.positions], whole.held[part.positions]
            own = whole.allocation[part.buyers]
            inside = np.where(own == NOTHING, NOTHING, np.searchsorted(part.positions, own))
            alternatives = Alternatives(part.pairs, inside, offered, held)
        if rule == "least-worst":
            prices[part.goods] = new_program(alternatives, hint).least_worst()
        else:
            prices[part.goods] = paper.RULES["balanced" if rule == "capped" else rule](alternatives, hint, new_program)
    return prices, not cut_short


class _TimedPrices(PriceProgram):
    """Out of time, it answers with its latest prices and joins `cut_short`. If `capped`, nobody pays over its bid."""

    def __init__(
        self, rows: Alternatives, near: Floats | None, deadline: Deadline, capped: bool, cut_short: list[PriceProgram]
    ) -> None:
        super().__init__(rows, near, TimedProgram(deadline))
        self.capped, self.cut_short = capped, cut_short
        if capped:
            self.lp.add_rows(*rows.price_terms(self.walking_away), rows.gains[self.walking_away] / self.unit)

    def generate(self, slacks: Ints | None, rows: Ints | None = None) -> Floats:
        try:
            super().generate(slacks, rows)
        except OutOfTimeError:
            self.cut_short.append(self)
        return self._within_bids() if self.capped else self.prices

    def _within_bids(self) -> Floats:
        """The prices, with each winner's goods lowered by what rounding leaves above its bid."""
        bids = -self.alternatives.gains[self.walking_away] * (1 - 1e-15)
        winners, goods, less_units = self.alternatives.price_terms(self.walking_away)
        payments = np.bincount(winners, -less_units * self.prices[goods], len(bids))
        shares = np.ones(len(self.prices))
        np.minimum.at(shares, goods, np.divide(bids, payments, out=np.ones(len(bids)), where=payments > bids)[winners])
        return np.asarray(self.prices * shares)
