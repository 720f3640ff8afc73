"""The constraints of the pricing programs: the UM condition of Definition 1, with a row for each pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import NOTHING, Allocation, Market, Pairs, won


@dataclass(frozen=True)
class UMConstraints:
    """The rows v_i(T) − P(T) ≤ v_i(S_i) − P(S_i), for each buyer i with its bundle S_i, and each other bundle T.

    Row k is pair k, and row len(pairs) + i is buyer i walking away, with T = ∅. An unlisted bundle needs no row, since
    its best listed subset is worth as much and costs no more.

    Attributes:
        offered: The value of each pair as a bundle T.
        held: The value of each pair as a bundle S_i. The two differ only where values have confidence bounds.
    """

    pairs: Pairs
    allocation: Allocation
    offered: Floats
    held: Floats

    @classmethod
    def of(cls, market: Market, allocation: Allocation) -> "UMConstraints":
        """The constraints when values are known."""
        return cls(market.pairs, allocation, market.values, market.values)

    @property
    def owners(self) -> Ints:
        """The buyer of each row."""
        return self.pairs.derived(_row_owners)

    @cached_property
    def gains(self) -> Floats:
        """v_i(T) − v_i(S_i) of each row, or −∞ where the row repeats S_i or the row for walking away."""
        is_loser = self.allocation == NOTHING
        gains = np.append(self.offered, np.where(is_loser, -np.inf, 0.0))
        gains -= self._by_row(won(self.held, self.allocation))
        gains[self.allocation[~is_loser]] = -np.inf
        gains[self.pairs.empty] = -np.inf
        return gains

    def violations(self, prices: Floats, allowed: Floats | float = 0.0) -> Floats:
        """How much more utility each row gives than the buyer's own bundle, beyond what its buyer is `allowed`."""
        return self.violations_when(self.pairs.bundles.costs(prices), allowed)

    def violations_when(self, costs: Floats, allowed: Floats | float = 0.0) -> Floats:
        """`violations` when pair k costs `costs[k]`."""
        violations = self._by_row(won(costs, self.allocation) - allowed)
        violations += self.gains
        violations[: len(costs)] -= costs
        return violations

    def violations_at(self, prices: Floats, rows: Ints) -> Floats:
        """`violations` of a few rows."""
        is_walking_away = rows >= len(self.pairs)
        positions = np.where(is_walking_away, 0, rows)  # Any pair will do for those, as its cost is then dropped.
        costs = self.pairs.bundles.costs(prices, np.append(positions, self.allocation))  # One call is quicker than two.
        row_costs = np.where(is_walking_away, 0.0, costs[: len(rows)])
        payments = np.where(self.allocation == NOTHING, 0.0, costs[len(rows) :])
        return self.gains[rows] + payments[self.owners[rows]] - row_costs

    def worst(self, prices: Floats) -> float:
        """The largest violation, or 0."""
        return float(self.violations(prices).max(initial=0.0))

    def price_terms(self, rows: Ints) -> tuple[Ints, Ints, Ints]:
        """P(T) − P(S_i) of `rows` as sparse entries: (position in `rows`, good, units)."""
        other_pairs = np.where(rows < len(self.pairs), rows, NOTHING)
        own_pairs = self.allocation[self.owners[rows]]
        return self.pairs.bundles.differences(other_pairs, own_pairs)

    def _by_row(self, amounts: Floats) -> Floats:
        """For each row, the amount of its buyer: `amounts[owners]`, but quicker."""
        pairs_of_each = self.pairs.run_lengths
        if pairs_of_each is None:
            return amounts.take(self.owners)
        # Each buyer has one run of rows for its pairs and, after all of those, a run of one row for walking away.
        run_lengths = np.concatenate((pairs_of_each, np.ones_like(pairs_of_each)))
        return np.concatenate((amounts, amounts)).repeat(run_lengths)


def _row_owners(pairs: Pairs) -> Ints:
    return np.append(pairs.owners, np.arange(len(pairs.buyers)))
