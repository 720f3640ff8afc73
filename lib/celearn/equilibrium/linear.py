"""Linear prices for a given allocation, by row generation.

There are m prices and a row per pair, but few rows bind: solve, add the most violated rows, repeat.
Unsold goods cost 0, which is the revenue-maximisation condition for linear prices.
"""

import math
from collections.abc import Callable

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.market import NOTHING
from celearn.support.arrays import Floats, Ints, largest
from celearn.support.lp import LinearProgram, unit_for

_ROWS_PER_ROUND = 48
_POOL = 3000
"""Between scans of all the rows, only this many of the worst are looked at."""
_SATISFIED = 1e-9
"""In the program's units, in which the largest gain is a few thousand."""


def balanced_prices(alternatives: Alternatives, *, near: Floats | None = None) -> Floats:
    """min z subject to every violation ≤ z. Where equilibria exist, z < 0 is the widest margin.

    Prices `near` the answer shorten the search.
    """
    return _Program(alternatives, near).least_worst()


def extreme_prices(alternatives: Alternatives, *, highest: bool) -> Floats:
    """The least or most revenue among the prices whose worst violation, if any, is least."""
    program = _Program(alternatives)
    allowed = alternatives.worst(program.least_worst()) / program.unit
    program.lp.set_bounds(program.worst, allowed, allowed)
    program.lp.set_costs(program.goods, -1.0 if highest else 1.0)
    return program.generate(program.shared_slack)


def total_slack_prices(alternatives: Alternatives) -> Floats:
    """min Σ α_iS subject to each violation ≤ its own α_iS ≥ 0: the paper's relaxed program."""
    program = _Program(alternatives)
    program.lp.set_bounds(program.worst, 0.0, 0.0)
    return program.generate(lambda count: program.lp.add_variables(count, cost=1.0))


class _Program:
    """The rows generated so far, over the prices and the worst violation z."""

    def __init__(self, alternatives: Alternatives, near: Floats | None = None) -> None:
        self.alternatives = alternatives
        self.unit = unit_for(alternatives.gains)
        self.sold = alternatives.pairs.sold(alternatives.allocation)
        self.lp = LinearProgram()
        self.goods = self.lp.add_variables(len(self.sold), high=np.where(self.sold, math.inf, 0.0))
        self.worst = int(self.lp.add_variables(1, cost=1.0)[0])
        self.rows = np.array([], dtype=np.intp)
        self.pool = largest(alternatives.violations(_even_split(alternatives) if near is None else near), _POOL)

    def least_worst(self) -> Floats:
        # The walk-away rows already bound z from below; this covers the market in which nobody wins.
        lowest = self.alternatives.gains[np.isfinite(self.alternatives.gains)].min(initial=0.0)
        self.lp.set_bounds(self.worst, lowest / self.unit, math.inf)
        return self.generate(self.shared_slack)

    def shared_slack(self, count: int) -> Ints:
        return np.full(count, self.worst)

    def generate(self, slack: Callable[[int], Ints]) -> Floats:
        """Solve to optimality over all rows; `slack` gives the slack columns of new rows."""
        if len(self.rows) == 0:
            winners = np.flatnonzero(self.alternatives.allocation != NOTHING)
            self._add(len(self.alternatives.pairs) + winners, slack)
        while True:
            solution = self.lp.solve()
            prices = np.where(self.sold & (solution[self.goods] > 0), solution[self.goods], 0.0) * self.unit
            allowed = (solution[self.worst] + _SATISFIED) * self.unit
            rows = self._most_violated(self.alternatives.violations_at(prices, self.pool), allowed)
            if len(rows) == 0:
                violations = self.alternatives.violations(prices)
                violations[self.rows] = -np.inf
                if violations.max() <= allowed:
                    return prices
                self.pool = largest(violations, _POOL)
                rows = self._most_violated(violations[self.pool], allowed)
            self._add(rows, slack)

    def _add(self, rows: Ints, slack: Callable[[int], Ints]) -> None:
        which, goods, signs = self.alternatives.price_terms(rows)
        self.lp.add_rows(
            np.append(which, np.arange(len(rows))),
            np.append(goods, slack(len(rows))),
            np.append(signs, np.ones(len(rows))),
            self.alternatives.gains[rows] / self.unit,
        )
        self.rows = np.append(self.rows, rows)
        self.pool = np.setdiff1d(self.pool, rows, assume_unique=True)

    def _most_violated(self, violations: Floats, allowed: float) -> Ints:
        """The pool's worst rows overall, and each buyer's worst, since one buyer's rows are much alike."""
        violated = np.flatnonzero(violations > allowed)
        rows = self.pool[violated[np.argsort(-violations[violated], kind="stable")]]
        firsts = np.unique(self.alternatives.owners[rows], return_index=True)[1]
        return np.union1d(rows[: max(_ROWS_PER_ROUND, len(self.rows) // 4)], rows[firsts])


def _even_split(alternatives: Alternatives) -> Floats:
    """A first guess: each winner pays most of its value, evenly over its goods."""
    pairs, winning = alternatives.pairs, alternatives.allocation[alternatives.allocation != NOTHING]
    which, goods = pairs.bundles.entries(winning)
    prices = np.zeros(len(pairs.goods))
    prices[goods] = 0.8 * (alternatives.held[winning] / pairs.sizes[winning])[which]
    return prices
