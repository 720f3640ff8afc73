"""Prices per good: the library's rules and two more, part by part and within a time limit."""

from contextlib import suppress
from functools import partial

import numpy as np

from celearn.market import Allocation, Market
from celearn.market.pairs import extended
from celearn.market.parts import parts
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.welfare.assignment import Seats
from celearn.welfare.solver import Solver
from noisy_markets import prices as paper
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints, rounding
from noisy_markets.price_program import PriceProgram

LINEAR_RULES = (*paper.RULES, "capped")
"""Those that users may choose. Certificates also use "least-worst", the first step of "balanced"."""
_ROUNDING = 2e-11


class TimedPrices(PriceProgram):
    """If time runs out, the latest prices are the answer. If `capped`, no winner pays over its bid."""

    def __init__(self, alternatives: Alternatives, near: Floats | None, deadline: Deadline, capped: bool = False):
        super().__init__(alternatives, near, TimedProgram(deadline))
        self.capped = capped
        if capped:
            bids = alternatives.gains[self.walking_away] / self.unit
            self.lp.add_rows(*alternatives.price_terms(self.walking_away), bids)

    def generate(self, slacks: Ints | None, rows: Ints | None = None) -> Floats:
        with suppress(OutOfTimeError):
            super().generate(slacks, rows)
        return self._within_bids() if self.capped else self.prices

    def _within_bids(self) -> Floats:
        """The prices, lowered by what rounding leaves above any winner's bid."""
        bids = -self.alternatives.gains[self.walking_away]
        overcharges = self.alternatives.violations_at(self.prices, self.walking_away)
        share_over = float((overcharges / bids).max(initial=-1.0))
        if share_over <= -1e-15:
            return self.prices
        return np.asarray(self.prices / (1 + share_over + 1e-15))


def linear_prices(solver: Solver, rule: str, deadline: Deadline = NEVER) -> Floats:
    """The price of each good under one of LINEAR_RULES, for the solver's allocation."""
    if isinstance(solver, Seats) and solver.gap == 0:
        return solver.prices(rule)
    return paper.linear_prices(solver, rule, partial(priced_by_part, deadline=deadline))


def priced_by_part(whole: Alternatives, rule: str, deadline: Deadline = NEVER, near: Floats | None = None) -> Floats:
    """Each independent part gets its own program, in its own unit of money. Those that time leaves out cost 0."""
    new_program = partial(TimedPrices, deadline=deadline, capped=rule == "capped")
    prices = np.zeros(len(whole.pairs.goods))
    for part in parts(extended(whole.pairs)):
        if deadline.overdue:
            break
        alternatives, hint = whole, None if near is None else near[part.goods]
        if part.pairs is not whole.pairs:
            offered, held = whole.offered[part.positions], whole.held[part.positions]
            alternatives = Alternatives(part.pairs, part.inside(whole.allocation), offered, held)
        if rule == "least-worst":
            prices[part.goods] = new_program(alternatives, hint).least_worst()
        else:
            prices[part.goods] = paper.RULES["balanced" if rule == "capped" else rule](alternatives, hint, new_program)
    return prices


def losses_beyond_rounding(market: Market, allocation: Allocation, costs: Floats) -> Floats:
    """Each buyer's UM loss, or 0 where every gain is rounding in the values and costs that it compares."""
    slack = rounding(np.abs(market.values) + costs, _ROUNDING)
    lenient = Alternatives(market.pairs, allocation, offered=market.values - slack, held=market.values + slack)
    real = np.flatnonzero(lenient.violations_when(costs) > 0)
    exact = Alternatives.of(market, allocation)
    losses = np.zeros(len(allocation))
    np.maximum.at(losses, exact.owners[real], exact.violations_when(costs)[real])
    return losses
