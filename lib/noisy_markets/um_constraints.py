"""The constraints of the pricing programs: the UM condition of Definition 1, with a row for each pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import NOTHING, Allocation, Market, Pairs, won


@dataclass(frozen=True)
class UMConstraints:
    """What each buyer could take in place of its bundle S_i.

    Row k is pair k, and row len(pairs) + i is buyer i walking away. Bundles T ≠ S_i are valued by
    `offered`, and S_i by `held`; the two differ only where values are known within bounds. An unlisted
    bundle needs no row, since its best listed subset is worth as much and costs no more.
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
        """v_i(T) − v_i(S_i) of each row, or −∞ where the row is no alternative."""
        losers = self.allocation == NOTHING
        gains = np.append(self.offered, np.where(losers, -np.inf, 0.0))
        gains -= self.pairs.spread(won(self.held, self.allocation), then_once=True)
        gains[self.allocation[~losers]] = -np.inf
        gains[self.pairs.empty] = -np.inf
        return gains

    def violations(self, prices: Floats, allowed: Floats | float = 0.0) -> Floats:
        """How much more utility each row gives than the buyer's own bundle, beyond what its buyer is `allowed`."""
        return self.violations_when(self.pairs.bundles.costs(prices), allowed)

    def violations_when(self, costs: Floats, allowed: Floats | float = 0.0) -> Floats:
        """`violations` when pair k costs `costs[k]`."""
        violations = self.pairs.spread(won(costs, self.allocation) - allowed, then_once=True)
        violations += self.gains
        violations[: len(costs)] -= costs
        return violations

    def violations_at(self, prices: Floats, rows: Ints) -> Floats:
        """`violations` of a few rows."""
        walking_away = rows >= len(self.pairs)
        listed = np.where(walking_away, 0, rows)
        costs = self.pairs.bundles.costs(prices, np.append(listed, self.allocation))
        row_costs = np.where(walking_away, 0.0, costs[: len(rows)])
        payments = np.where(self.allocation == NOTHING, 0.0, costs[len(rows) :])
        return self.gains[rows] + payments[self.owners[rows]] - row_costs

    def worst(self, prices: Floats) -> float:
        """The largest violation, or 0."""
        return float(self.violations(prices).max(initial=0.0))

    def price_terms(self, rows: Ints) -> tuple[Ints, Ints, Ints]:
        """P(T) − P(S_i) of `rows` as sparse entries: (position in `rows`, good, units)."""
        offered = np.where(rows < len(self.pairs), rows, NOTHING)
        return self.pairs.bundles.differences(offered, self.allocation[self.owners[rows]])


def _row_owners(pairs: Pairs) -> Ints:
    return np.append(pairs.owners, np.arange(len(pairs.buyers)))
