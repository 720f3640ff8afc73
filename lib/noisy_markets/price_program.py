"""The appendix's linear programs for prices, solved by row generation.

There are m prices and a row for each pair, but few rows bind: solve, add the most violated rows, and repeat. A good
that is left unsold costs 0, which for linear prices is the RM condition.
"""

import math

import numpy as np

from noisy_markets.arrays import NO_POSITIONS, Floats, Ints, largest, unit_for
from noisy_markets.linear_program import LinearProgram
from noisy_markets.markets import NOTHING
from noisy_markets.um_constraints import UMConstraints

_ROWS_PER_ROUND = 48
_POOL = 3000
"""Between scans of all the rows, only this many of the worst are looked at."""
SATISFIED = 1e-9
"""In the program's units, in which the largest gain is a few thousand."""


class PriceProgram:
    """The rows generated so far, and the latest prices. Prices `near` the answer shorten the search."""

    def __init__(
        self, alternatives: UMConstraints, near: Floats | None = None, lp: LinearProgram | None = None
    ) -> None:
        self.alternatives = alternatives
        self.unit = unit_for(alternatives.gains)
        self.sold_out = alternatives.pairs.unsold(alternatives.allocation) == 0
        self.walking_away = len(alternatives.pairs) + np.flatnonzero(alternatives.allocation != NOTHING)
        self.lp = lp or LinearProgram()
        self.goods = self.lp.add_variables(len(self.sold_out), high=np.where(self.sold_out, math.inf, 0.0))
        self.rows = NO_POSITIONS
        self.is_generated = np.zeros(len(alternatives.gains), dtype=bool)

        guess = _even_split(alternatives) if near is None else near
        violations = alternatives.violations(guess)
        self.pool = largest(violations, _POOL)
        self.likely = NO_POSITIONS
        if near is not None:  # Near the answer, the worst rows are likely the ones that bind.
            self.likely = self.pool[largest(violations[self.pool], 2 * _ROWS_PER_ROUND)]
        self.prices = np.where(self.sold_out, guess, 0.0)
        self.solution = np.zeros(len(self.goods) + len(alternatives.allocation))

    def least_worst(self) -> Floats:
        """min z subject to every violation ≤ z. Where equilibria exist, z < 0 is the widest margin."""
        # The walk-away rows already bound z from below; this covers the market in which nobody wins.
        lowest = self.alternatives.gains[np.isfinite(self.alternatives.gains)].min(initial=0.0)
        worst = self.lp.add_variables(1, cost=1.0, low=lowest / self.unit)
        return self.generate(np.repeat(worst, len(self.alternatives.allocation)))

    def generate(self, slacks: Ints | None, rows: Ints | None = None) -> Floats:
        """Solve over all rows, starting from `rows`.

        A row may be violated by a slack. With `slacks`, that is its buyer's column among those. Without, each row
        gets a slack of its own, which costs 1.
        """
        if len(self.rows) == 0:
            self._add(np.union1d(self.walking_away, self.likely) if rows is None else rows, slacks)
        while True:
            self.solution = self.lp.solve()
            prices = self.solution[self.goods]
            self.prices = np.where(self.sold_out & (prices > 0), prices, 0.0) * self.unit
            allowed = np.zeros(len(self.alternatives.allocation)) if slacks is None else self.solution[slacks]
            violated = self._violated_rows((allowed + SATISFIED) * self.unit)
            if len(violated) == 0:
                return self.prices
            self._add(violated, slacks)

    def _violated_rows(self, allowed: Floats) -> Ints:
        """Rows whose violation exceeds what their buyer is `allowed`: from the pool, or else from a full scan."""
        alternatives = self.alternatives
        excess = alternatives.violations_at(self.prices, self.pool) - allowed[alternatives.owners[self.pool]]
        if (excess > 0).any():
            return self._most_violated(excess)
        excess = alternatives.violations(self.prices, allowed)
        excess[self.rows] = -np.inf
        if excess.max() <= 0:
            return NO_POSITIONS
        self.pool = largest(excess, _POOL)
        return self._most_violated(excess[self.pool])

    def _add(self, rows: Ints, slacks: Ints | None) -> None:
        which, goods, units = self.alternatives.price_terms(rows)
        if slacks is None:
            row_slacks = self.lp.add_variables(len(rows), cost=1.0)
        else:
            row_slacks = slacks[self.alternatives.owners[rows]]
        self.lp.add_rows(
            np.append(which, np.arange(len(rows))),
            np.append(goods, row_slacks),
            np.append(units, np.ones(len(rows))),
            self.alternatives.gains[rows] / self.unit,
        )
        self.rows = np.append(self.rows, rows)
        self.is_generated[rows] = True
        self.pool = self.pool[~self.is_generated[self.pool]]

    def _most_violated(self, excess: Floats) -> Ints:
        """The pool's worst rows overall, and each buyer's worst, since one buyer's rows are much alike."""
        violated = np.flatnonzero(excess > 0)
        worst_first = self.pool[violated[np.argsort(-excess[violated], kind="stable")]]
        _, worst_of_buyer = np.unique(self.alternatives.owners[worst_first], return_index=True)
        count = max(_ROWS_PER_ROUND, len(self.rows) // 4)
        return np.union1d(worst_first[:count], worst_first[worst_of_buyer])


def _even_split(alternatives: UMConstraints) -> Floats:
    """A first guess: each winner pays most of its value, evenly over its goods."""
    pairs = alternatives.pairs
    winning = alternatives.allocation[alternatives.allocation != NOTHING]
    which, goods, _ = pairs.bundles.entries(winning)
    prices = np.zeros(len(pairs.goods))
    prices[goods] = 0.8 * (alternatives.held[winning] / pairs.sizes[winning])[which]
    return prices
