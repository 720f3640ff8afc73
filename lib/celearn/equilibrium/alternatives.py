"""The utility-maximisation constraints of one allocation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celearn.market import NOTHING, Allocation, Market, Pairs, won
from celearn.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Alternatives:
    """What each buyer could take in place of its bundle S_i.

    Row k is pair k, and row len(pairs) + i is buyer i walking away. Bundles T ≠ S_i are valued by
    `offered`, and S_i by `held`; the two differ only in a certificate. An unlisted bundle needs no
    row, since its best listed subset is worth as much and costs no more.
    """

    pairs: Pairs
    allocation: Allocation
    offered: Floats
    held: Floats

    @classmethod
    def of(cls, market: Market, allocation: Allocation) -> "Alternatives":
        """The constraints when values are known."""
        return cls(market.pairs, allocation, market.values, market.values)

    @cached_property
    def owners(self) -> Ints:
        """The buyer of each row."""
        return np.append(self.pairs.owners, np.arange(len(self.pairs.buyers)))

    @cached_property
    def gains(self) -> Floats:
        """v_i(T) − v_i(S_i) of each row, or −∞ where the row is no alternative."""
        losers = self.allocation == NOTHING
        gains = np.append(self.offered, np.where(losers, -np.inf, 0.0))
        gains -= won(self.held, self.allocation).take(self.owners)
        gains[self.allocation[~losers]] = gains[self.pairs.empty] = -np.inf
        return gains

    def violations(self, prices: Floats) -> Floats:
        """How much more utility each row gives than the buyer's own bundle."""
        costs = self.pairs.bundles.costs(prices)
        violations = won(costs, self.allocation).take(self.owners)
        violations += self.gains
        violations[: len(costs)] -= costs
        return violations

    def violations_at(self, prices: Floats, rows: Ints) -> Floats:
        """`violations` of a few rows."""
        walking_away = rows >= len(self.pairs)
        costs = self.pairs.bundles.costs(prices, np.append(np.where(walking_away, 0, rows), self.allocation))
        payments = np.where(self.allocation == NOTHING, 0.0, costs[len(rows) :])
        return self.gains[rows] + payments[self.owners[rows]] - np.where(walking_away, 0.0, costs[: len(rows)])

    def worst(self, prices: Floats) -> float:
        """The largest violation, or 0."""
        return float(self.violations(prices).max(initial=0.0))

    def price_terms(self, rows: Ints) -> tuple[Ints, Ints, Floats]:
        """P(T) − P(S_i) of `rows` as sparse entries: (position in `rows`, good, ±1)."""
        offered = np.where(rows < len(self.pairs), rows, NOTHING)
        return self.pairs.bundles.differences(offered, self.allocation[self.owners[rows]])


class Losses(NamedTuple):
    """Each buyer's UM loss. `staying` leaves the empty bundle out of its choices, as the published Table 1 did."""

    with_walking_away: Floats
    staying: Floats


def um_losses(market: Market, allocation: Allocation, costs: Floats) -> Losses:
    """Each buyer's best utility less the one it gets, when pair k costs `costs[k]`."""
    utilities = market.values - costs
    own = won(utilities, allocation)
    staying = np.maximum(market.pairs.best_by_buyer(utilities, least=-np.inf) - own, 0.0)
    return Losses(np.maximum(staying, -own), staying)
