"""Linear prices for a given allocation, by row generation.

There are m prices and a row per pair, but few rows bind: solve, add the most violated rows, repeat.
A good with units left over costs 0, which is the revenue-maximisation condition for linear prices.
"""

import math
from contextlib import suppress

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.market import NOTHING
from celearn.support.arrays import Floats, Ints, largest, no_positions
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.support.lp import LinearProgram, unit_for

_ROWS_PER_ROUND = 48
_POOL = 3000
"""Between scans of all the rows, only this many of the worst are looked at."""
_SATISFIED = 1e-9
"""In the program's units, in which the largest gain is a few thousand."""


def least_worst_prices(alternatives: Alternatives, deadline: Deadline = NEVER, *, near: Floats | None = None) -> Floats:
    """min z subject to every violation ≤ z. Where equilibria exist, z < 0 is the widest margin.

    Prices `near` the answer shorten the search.
    """
    return _PriceProgram(alternatives, deadline, near).least_worst()


def balanced_prices(
    alternatives: Alternatives,
    deadline: Deadline = NEVER,
    *,
    near: Floats | None = None,
    revenue: int = 0,
    capped: bool = False,
) -> Floats:
    """The least worst violation and then, if that is above 0, the least sum of the buyers' losses.

    Among such prices, a `revenue` of −1 or 1 takes the least or the most. If `capped`, no winner pays over its bid.
    """
    first = _PriceProgram(alternatives, deadline, near, capped=capped)
    prices = first.least_worst()
    worst = alternatives.worst(prices) / first.unit
    if (worst <= _SATISFIED and not revenue) or deadline.overdue:
        return prices
    program = _PriceProgram(alternatives, deadline, prices, capped=capped)
    losses = program.lp.add_variables(len(alternatives.allocation), cost=1.0, high=worst)
    prices = program.generate(losses, first.rows)
    if revenue:
        total = program.solution[losses].sum() * (1 + 1e-12)
        program.lp.add_rows(np.zeros_like(losses), losses, -1.0, np.array([-total]))
        program.lp.set_costs(losses, 0.0)
        program.lp.set_costs(program.goods, -revenue * alternatives.pairs.supply)
        prices = program.generate(losses)
    return prices


def total_slack_prices(alternatives: Alternatives, deadline: Deadline = NEVER, *, near: Floats | None = None) -> Floats:
    """min Σ α_iS subject to each violation ≤ its own α_iS ≥ 0: the paper's relaxed program."""
    program = _PriceProgram(alternatives, deadline, near)
    # Many prices are optimal. This idle column steers HiGHS to those behind the released Table 2.
    program.lp.add_variables(1, cost=1.0, high=0.0)
    return program.generate(None)


class _PriceProgram:
    """The rows generated so far, and the latest prices. Those are the answer if time runs out."""

    def __init__(
        self, alternatives: Alternatives, deadline: Deadline, near: Floats | None = None, *, capped: bool = False
    ) -> None:
        self.alternatives = alternatives
        self.capped = capped
        self.unit = unit_for(alternatives.gains)
        self.sold_out = alternatives.pairs.unsold(alternatives.allocation) == 0
        self.walking_away = len(alternatives.pairs) + np.flatnonzero(alternatives.allocation != NOTHING)
        self.lp = LinearProgram(deadline)
        self.goods = self.lp.add_variables(len(self.sold_out), high=np.where(self.sold_out, math.inf, 0.0))
        self.rows = no_positions()
        if capped:
            bids = alternatives.gains[self.walking_away] / self.unit
            self.lp.add_rows(*alternatives.price_terms(self.walking_away), bids)

        guess = _even_split(alternatives) if near is None else near
        violations = alternatives.violations(guess)
        self.pool = largest(violations, _POOL)
        self.likely = no_positions()
        if near is not None:  # Near the answer, the worst rows are likely the ones that bind.
            self.likely = self.pool[largest(violations[self.pool], 2 * _ROWS_PER_ROUND)]
        self.prices = np.where(self.sold_out, guess, 0.0)
        self.solution = np.zeros(len(self.goods) + len(alternatives.allocation))

    def least_worst(self) -> Floats:
        # The walk-away rows already bound z from below; this covers the market in which nobody wins.
        lowest = self.alternatives.gains[np.isfinite(self.alternatives.gains)].min(initial=0.0)
        worst = self.lp.add_variables(1, cost=1.0, low=lowest / self.unit)
        return self.generate(np.repeat(worst, len(self.alternatives.allocation)))

    def generate(self, slacks: Ints | None, rows: Ints | None = None) -> Floats:
        """Solve over all rows, starting from `rows`. Each buyer's rows share its column of `slacks`, if given."""
        if len(self.rows) == 0:
            self._add(np.union1d(self.walking_away, self.likely) if rows is None else rows, slacks)
        with suppress(OutOfTimeError):
            while True:
                self.solution = self.lp.solve()
                prices = self.solution[self.goods]
                self.prices = np.where(self.sold_out & (prices > 0), prices, 0.0) * self.unit
                allowed = np.zeros(len(self.alternatives.allocation)) if slacks is None else self.solution[slacks]
                violated = self._violated_rows((allowed + _SATISFIED) * self.unit)
                if len(violated) == 0:
                    break
                self._add(violated, slacks)
        return self._within_bids() if self.capped else self.prices

    def _violated_rows(self, allowed: Floats) -> Ints:
        """Rows whose violation exceeds what their buyer is `allowed`: from the pool, or else from a full scan."""
        alternatives = self.alternatives
        excess = alternatives.violations_at(self.prices, self.pool) - allowed[alternatives.owners[self.pool]]
        if (excess > 0).any():
            return self._most_violated(excess)
        excess = alternatives.violations(self.prices)
        excess -= alternatives.spread(allowed)
        excess[self.rows] = -np.inf
        if excess.max() <= 0:
            return no_positions()
        self.pool = largest(excess, _POOL)
        return self._most_violated(excess[self.pool])

    def _within_bids(self) -> Floats:
        """The prices, lowered by what rounding leaves above any winner's bid."""
        bids = -self.alternatives.gains[self.walking_away]
        overcharges = self.alternatives.violations_at(self.prices, self.walking_away)
        share_over = float((overcharges / bids).max(initial=-1.0))
        if share_over <= -1e-15:
            return self.prices
        return np.asarray(self.prices / (1 + share_over + 1e-15))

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
        self.pool = np.setdiff1d(self.pool, rows, assume_unique=True)

    def _most_violated(self, excess: Floats) -> Ints:
        """The pool's worst rows overall, and each buyer's worst, since one buyer's rows are much alike."""
        violated = np.flatnonzero(excess > 0)
        worst_first = self.pool[violated[np.argsort(-excess[violated], kind="stable")]]
        _, worst_of_buyer = np.unique(self.alternatives.owners[worst_first], return_index=True)
        count = max(_ROWS_PER_ROUND, len(self.rows) // 4)
        return np.union1d(worst_first[:count], worst_first[worst_of_buyer])


def _even_split(alternatives: Alternatives) -> Floats:
    """A first guess: each winner pays most of its value, evenly over its goods."""
    pairs = alternatives.pairs
    winning = alternatives.allocation[alternatives.allocation != NOTHING]
    which, goods, _ = pairs.bundles.entries(winning)
    prices = np.zeros(len(pairs.goods))
    prices[goods] = 0.8 * (alternatives.held[winning] / pairs.sizes[winning])[which]
    return prices
