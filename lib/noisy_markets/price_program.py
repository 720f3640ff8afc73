"""The appendix's linear programs for prices, solved by row generation.

There are m prices and a row for each pair, but few rows bind: solve, add the most violated rows, and repeat. A good
that is left unsold costs 0, which for linear prices is the RM condition.
"""

import math

import numpy as np

from noisy_markets.arrays import NO_POSITIONS, Floats, Ints, largest, unit_for
from noisy_markets.linear_program import LinearProgram
from noisy_markets.markets import NOTHING, winning_pairs
from noisy_markets.um_constraints import UMConstraints

POOL_SIZE = 3000
"""Between scans of all the rows, only a pool of this many of the most violated is looked at."""
SATISFIED = 1e-9
"""A row that is violated by no more than this holds. It is in the program's `unit`."""
_ROWS_PER_ROUND = 48


class PriceProgram:
    """A linear program with a variable for the price of each good, and the UM constraints generated so far.

    A price rule adds its slack variables and its objective to `lp`, and then calls `generate`. Prices `near` the
    optimum shorten the search.

    Attributes:
        unit: The amount of money that 1 stands for in `lp`, in which the largest gain is usually a few thousand.
        goods: The column of each good's price.
        walking_away: The rows in which a winner walks away.
        rows: The rows that are in `lp`, in the order in which they were added.
        solution: The latest value of every variable.
        prices: The latest prices.
    """

    def __init__(self, constraints: UMConstraints, near: Floats | None = None, lp: LinearProgram | None = None) -> None:
        self.constraints = constraints
        self.unit = unit_for(constraints.gains)
        self.sold_out = constraints.pairs.unsold(constraints.allocation) == 0
        self.walking_away = len(constraints.pairs) + np.flatnonzero(constraints.allocation != NOTHING)
        self.lp = LinearProgram() if lp is None else lp
        self.goods = self.lp.add_variables(len(self.sold_out), high=np.where(self.sold_out, math.inf, 0.0))
        self.rows = NO_POSITIONS

        guess = _guess_prices(constraints) if near is None else near
        violations = constraints.violations(guess)
        self._pool = largest(violations, POOL_SIZE)
        self._likely_binding = NO_POSITIONS
        if near is not None:  # Near the optimum, the most violated rows are likely the ones that bind.
            self._likely_binding = self._pool[largest(violations[self._pool], 2 * _ROWS_PER_ROUND)]
        self.prices = np.where(self.sold_out, guess, 0.0)
        self.solution = np.zeros(len(self.goods) + len(constraints.allocation))

    def least_worst(self) -> Floats:
        """The prices that solve min z subject to every violation ≤ z. Where equilibria exist, z < 0 is a margin."""
        constraints = self.constraints
        # The rows for walking away already bound z from below. This bound covers the market in which nobody wins.
        lowest_gain = constraints.gains[np.isfinite(constraints.gains)].min(initial=0.0)
        shared_slack = self.lp.add_variables(1, cost=1.0, low=lowest_gain / self.unit)
        return self.generate(np.repeat(shared_slack, len(constraints.allocation)))

    def generate(self, slacks: Ints | None, rows: Ints | None = None) -> Floats:
        """Solve, add the most violated rows, and repeat until every row holds.

        Args:
            slacks: For each buyer, the column of the slack variable by which its rows may be violated. With None, each
                row gets a slack variable of its own, which costs 1.
            rows: The rows to start from, if the program has none yet.

        Returns:
            The optimal prices.
        """
        if len(self.rows) == 0:
            if rows is None:
                rows = np.union1d(self.walking_away, self._likely_binding)
            self._add_rows(rows, slacks)
        while True:
            self.solution = self.lp.solve()
            prices = self.solution[self.goods]
            self.prices = np.where(self.sold_out & (prices > 0), prices, 0.0) * self.unit
            allowed = np.zeros(len(self.constraints.allocation)) if slacks is None else self.solution[slacks]
            violated = self._violated_rows((allowed + SATISFIED) * self.unit)
            if len(violated) == 0:
                return self.prices
            self._add_rows(violated, slacks)

    def _violated_rows(self, allowed: Floats) -> Ints:
        """New rows whose violation exceeds what their buyer is `allowed`: from the pool, or else from a full scan."""
        constraints = self.constraints
        excess = constraints.violations_at(self.prices, self._pool) - allowed[constraints.owners[self._pool]]
        if (excess > 0).any():
            return self._most_violated(excess)
        excess = constraints.violations(self.prices, allowed)
        excess[self.rows] = -np.inf
        if excess.max() <= 0:
            return NO_POSITIONS
        self._pool = largest(excess, POOL_SIZE)
        return self._most_violated(excess[self._pool])

    def _most_violated(self, excess: Floats) -> Ints:
        """The pool's worst rows overall, and each buyer's worst, since one buyer's rows are much alike."""
        violated = np.flatnonzero(excess > 0)
        worst_first = self._pool[violated[np.argsort(-excess[violated], kind="stable")]]
        _, worst_of_buyer = np.unique(self.constraints.owners[worst_first], return_index=True)
        count = max(_ROWS_PER_ROUND, len(self.rows) // 4)
        return np.union1d(worst_first[:count], worst_first[worst_of_buyer])

    def _add_rows(self, rows: Ints, slacks: Ints | None) -> None:
        """Add P(T) − P(S_i) + slack ≥ v_i(T) − v_i(S_i) for each of `rows`, and take them out of the pool."""
        constraints = self.constraints
        if slacks is None:
            slack_columns = self.lp.add_variables(len(rows), cost=1.0)
        else:
            slack_columns = slacks[constraints.owners[rows]]
        row_of_term, goods, units = constraints.price_terms(rows)
        self.lp.add_rows(
            rows=np.append(row_of_term, np.arange(len(rows))),
            columns=np.append(goods, slack_columns),
            coefficients=np.append(units, np.ones(len(rows))),
            bounds=constraints.gains[rows] / self.unit,
        )
        self.rows = np.append(self.rows, rows)
        is_added = np.zeros(len(constraints.gains), dtype=bool)  # On a small market, np.isin takes ten times as long.
        is_added[rows] = True
        self._pool = self._pool[~is_added[self._pool]]


def _guess_prices(constraints: UMConstraints) -> Floats:
    """A first guess, which picks the first pool: each winner pays most of its value, evenly over its goods."""
    pairs = constraints.pairs
    winning = winning_pairs(constraints.allocation)
    value_per_good = constraints.held[winning] / np.maximum(pairs.sizes[winning], 1)  # A bundle may be empty.
    winners, goods, _ = pairs.bundles.entries(winning)
    prices = np.zeros(len(pairs.goods))
    prices[goods] = 0.8 * value_per_good[winners]
    return prices
