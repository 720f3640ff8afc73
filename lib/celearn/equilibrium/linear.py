"""Linear prices for a given allocation, by row generation.

There are m prices and a row per pair, but few rows bind: solve, add the most violated rows, repeat.
A good with units left over costs 0, which is the revenue-maximisation condition for linear prices.
"""

import math
from contextlib import suppress

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.market import NOTHING
from celearn.support.arrays import Floats, Ints, largest
from celearn.support.clock import NEVER, Deadline, OutOfTimeError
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
    return _Program(alternatives, deadline, near).least_worst()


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
    first = _Program(alternatives, deadline, near, capped=capped)
    prices = first.least_worst()
    worst = alternatives.worst(prices) / first.unit
    if (worst <= _SATISFIED and not revenue) or deadline.overdue:
        return prices
    program = _Program(alternatives, deadline, prices, capped=capped)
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
    program = _Program(alternatives, deadline, near)
    # Many prices are optimal. This idle column steers HiGHS to those behind the released Table 2.
    program.lp.add_variables(1, cost=1.0, high=0.0)
    return program.generate(None)


class _Program:
    """The rows generated so far, and the latest prices. Those are the answer if time runs out."""

    def __init__(
        self, alternatives: Alternatives, deadline: Deadline, near: Floats | None = None, *, capped: bool = False
    ) -> None:
        self.alternatives, self.capped = alternatives, capped
        self.unit = unit_for(alternatives.gains)
        self.sold_out = alternatives.pairs.unsold(alternatives.allocation) == 0
        self.lp = LinearProgram(deadline)
        self.goods = self.lp.add_variables(len(self.sold_out), high=np.where(self.sold_out, math.inf, 0.0))
        self.rows = np.array([], dtype=np.intp)
        guess = _even_split(alternatives) if near is None else near
        violations = alternatives.violations(guess)
        self.pool = largest(violations, _POOL)
        # Near the answer, the worst rows are likely the ones that bind.
        self.likely = self.pool[largest(violations[self.pool], 0 if near is None else 2 * _ROWS_PER_ROUND)]
        self.prices, self.solution = guess * self.sold_out, np.zeros(len(self.goods) + len(alternatives.allocation))
        self.walking_away = len(alternatives.pairs) + np.flatnonzero(alternatives.allocation != NOTHING)
        if capped:
            self.lp.add_rows(
                *alternatives.price_terms(self.walking_away), alternatives.gains[self.walking_away] / self.unit
            )

    def least_worst(self) -> Floats:
        # The walk-away rows already bound z from below; this covers the market in which nobody wins.
        lowest = self.alternatives.gains[np.isfinite(self.alternatives.gains)].min(initial=0.0)
        worst = self.lp.add_variables(1, cost=1.0, low=lowest / self.unit)
        return self.generate(np.repeat(worst, len(self.alternatives.allocation)))

    def generate(self, slacks: Ints | None, rows: Ints | None = None) -> Floats:
        """Solve over all rows, starting from `rows`. Each buyer's rows share its column of `slacks`, if given."""
        alternatives = self.alternatives
        if len(self.rows) == 0:
            self._add(np.union1d(self.walking_away, self.likely) if rows is None else rows, slacks)
        with suppress(OutOfTimeError):
            while True:
                self.solution = self.lp.solve()
                self.prices = np.where(self.sold_out & (self.solution[self.goods] > 0), self.solution[self.goods], 0.0)
                self.prices *= self.unit
                allowed = np.zeros(len(alternatives.allocation)) if slacks is None else self.solution[slacks]
                allowed = (allowed + _SATISFIED) * self.unit
                rows = self._most_violated(allowed)
                if len(rows) == 0:
                    excess = alternatives.violations(self.prices)
                    excess -= alternatives.spread(allowed)
                    excess[self.rows] = -np.inf
                    if excess.max() <= 0:
                        break
                    self.pool = largest(excess, _POOL)
                    rows = self._most_violated(allowed, excess[self.pool])
                self._add(rows, slacks)
        return self._within_bids() if self.capped else self.prices

    def _within_bids(self) -> Floats:
        """The prices, lowered by what rounding leaves above any winner's bid."""
        bids = -self.alternatives.gains[self.walking_away]
        over = float((self.alternatives.violations_at(self.prices, self.walking_away) / bids).max(initial=-1.0))
        return np.asarray(self.prices / (1 + over + 1e-15 if over > -1e-15 else 1.0))

    def _add(self, rows: Ints, slacks: Ints | None) -> None:
        which, goods, units = self.alternatives.price_terms(rows)
        own = self.lp.add_variables(len(rows), cost=1.0) if slacks is None else slacks[self.alternatives.owners[rows]]
        self.lp.add_rows(
            np.append(which, np.arange(len(rows))),
            np.append(goods, own),
            np.append(units, np.ones(len(rows))),
            self.alternatives.gains[rows] / self.unit,
        )
        self.rows = np.append(self.rows, rows)
        self.pool = np.setdiff1d(self.pool, rows, assume_unique=True)

    def _most_violated(self, allowed: Floats, excess: Floats | None = None) -> Ints:
        """The pool's worst rows overall, and each buyer's worst, since one buyer's rows are much alike."""
        if excess is None:
            excess = (
                self.alternatives.violations_at(self.prices, self.pool) - allowed[self.alternatives.owners[self.pool]]
            )
        violated = np.flatnonzero(excess > 0)
        rows = self.pool[violated[np.argsort(-excess[violated], kind="stable")]]
        firsts = np.unique(self.alternatives.owners[rows], return_index=True)[1]
        return np.union1d(rows[: max(_ROWS_PER_ROUND, len(self.rows) // 4)], rows[firsts])


def _even_split(alternatives: Alternatives) -> Floats:
    """A first guess: each winner pays most of its value, evenly over its goods."""
    pairs, winning = alternatives.pairs, alternatives.allocation[alternatives.allocation != NOTHING]
    which, goods, _ = pairs.bundles.entries(winning)
    prices = np.zeros(len(pairs.goods))
    prices[goods] = 0.8 * (alternatives.held[winning] / pairs.sizes[winning])[which]
    return prices
