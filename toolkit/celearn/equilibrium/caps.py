"""Caps on payments: the most that each winner may be charged at linear prices."""

import numpy as np

from celearn.market import NOTHING, Allocation
from noisy_markets.arrays import Floats, Ints
from noisy_markets.linear_program import LinearProgram
from noisy_markets.markets import Pairs, winning_pairs
from noisy_markets.price_program import SATISFIED, PriceProgram
from noisy_markets.um_constraints import UMConstraints

_JUST_UNDER = 1 - 1e-15
"""Lowered prices aim at this share of a cap, so that rounding in their sum does not pass it."""


class CappedProgram(PriceProgram):
    """A pricing program in which buyer i pays at most `caps[i]`.

    The caps are generated like the other rows, once a solution breaks one. So they change no prices that respect them.
    """

    def __init__(self, constraints: UMConstraints, near: Floats | None, lp: LinearProgram, caps: Floats) -> None:
        super().__init__(constraints, near, lp)
        self._caps = caps[constraints.allocation != NOTHING]
        self._has_caps = False

    def generate(self, slacks: Ints | None, rows: Ints | None = None) -> Floats:
        prices = super().generate(slacks, rows)
        if self._has_caps or self._overcharge(prices) <= SATISFIED * self.unit:
            return prices
        # The row for walking away has the terms −P(S_i), and here it gets no slack.
        self.lp.add_rows(*self.constraints.price_terms(self.walking_away), -self._caps / self.unit)
        self._has_caps = True
        return super().generate(slacks)

    def _overcharge(self, prices: Floats) -> float:
        allocation = self.constraints.allocation
        payments = self.constraints.pairs.bundles.costs(prices, winning_pairs(allocation))
        return float((payments - self._caps).max(initial=0.0))


def within_caps(pairs: Pairs, allocation: Allocation, prices: Floats, caps: Floats) -> Floats:
    """The prices, with the goods of each winner who would pay more than its cap lowered in proportion."""
    winners = np.flatnonzero(allocation != NOTHING)
    payments = pairs.bundles.costs(prices, allocation[winners])
    is_over = payments > caps[winners]
    if not is_over.any():
        return prices
    overcharged = winners[is_over]
    affordable = _JUST_UNDER * caps[overcharged] / payments[is_over]
    rows, goods, _ = pairs.bundles.entries(allocation[overcharged])
    shares = np.ones(len(prices))
    np.minimum.at(shares, goods, affordable[rows])
    return np.asarray(prices * shares)
