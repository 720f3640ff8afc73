"""What answers to demand questions prove about every bundle, asked or not. docs/guarantee.md has the proofs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.equilibrium.caps import within_caps
from celearn.evidence.source import Intervals, payment_caps
from celearn.market import NOTHING, Allocation, ExtendedPairs, won
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError
from noisy_markets.markets import all_entries

_ROUNDING = 1e-9
"""A choice may miss the best by this share of the amounts compared, before that counts as a contradiction."""
_RECENT_ROUNDS = 30


def unit_table(pairs: ExtendedPairs) -> Ints:
    """The units of each good in each pair's bundle."""
    rows, goods, units = all_entries(pairs)
    table = np.zeros((len(pairs), len(pairs.goods)), dtype=np.intp)
    table[rows, goods] = units
    return table


@dataclass(frozen=True)
class Choices:
    """In row k, the buyer of the pair `chosen[k]` picked it at `prices[k]`, and no bundle was `error` better."""

    intervals: Intervals
    prices: Floats
    chosen: Ints
    error: float

    @property
    def pairs(self) -> ExtendedPairs:
        """The bundles listed so far."""
        return self.intervals.estimates.pairs

    @property
    def units(self) -> Ints:
        """The `unit_table` of those."""
        return self.pairs.derived(unit_table)

    @cached_property
    def buyers(self) -> Ints:
        """The buyer of each row."""
        return self.pairs.owners[self.chosen]

    @cached_property
    def costs(self) -> Floats:
        """What each row's bundle cost."""
        return np.asarray((self.prices * self.units[self.chosen]).sum(axis=1))

    @cached_property
    def rounds(self) -> Ints:
        """The rows of each set of prices at which every buyer chose, with a column for each buyer."""
        by_prices: dict[bytes, dict[int, int]] = {}
        for row, buyer in enumerate(self.buyers.tolist()):
            by_prices.setdefault(self.prices[row].tobytes(), {})[buyer] = row
        everyone = range(len(self.pairs.buyers))
        whole = [[rows[buyer] for buyer in everyone] for rows in by_prices.values() if len(rows) == len(everyone)]
        return np.array(whole, dtype=np.intp).reshape(-1, len(everyone))

    def held(self, allocation: Allocation) -> Ints:
        """The units that each buyer holds."""
        return np.where(allocation[:, None] == NOTHING, 0, self.units[allocation])

    def regrets(self, allocation: Allocation) -> Floats:
        """For each row, the most that any bundle beats the buyer's own by, at that row's prices."""
        gains = self.intervals.upper[self.chosen] - won(self.intervals.lower, allocation)[self.buyers]
        gains[self.chosen == allocation[self.buyers]] = 0.0  # The same unknown value stands on both sides.
        own_costs = (self.prices * self.held(allocation)[self.buyers]).sum(axis=1)
        return np.asarray(np.maximum(gains + (own_costs - self.costs) + self.error, 0.0))

    def losses(self, allocation: Allocation, prices: Floats) -> Floats:
        """Bound each buyer's loss at `prices`. A row at other prices also counts what the change could be worth."""
        held = self.held(allocation)[self.buyers]
        fall = self.prices - prices
        drift = np.where(fall > 0, fall * (self.pairs.supply - held), -fall * held).sum(axis=1)
        losses = np.full(len(allocation), np.inf)
        np.minimum.at(losses, self.buyers, self.regrets(allocation) + drift)
        return losses

    def gaps(self, allocation: Allocation) -> Floats:
        """The bound on the welfare gap that each of the `rounds` gives."""
        unsold_worth = self.prices[self.rounds[:, 0]] @ self.pairs.unsold(allocation)
        return np.asarray(unsold_worth + self.regrets(allocation)[self.rounds].sum(axis=1))

    def best_prices(self, allocation: Allocation) -> tuple[Floats, Floats]:
        """Among the latest rounds' prices, those with the least loss, and their `losses`.

        First, unsold goods are made free, and the goods of a winner who would pay more than its estimate cheaper.
        """
        sold_out = self.pairs.unsold(allocation) == 0
        caps = payment_caps(self.intervals, allocation)
        assert caps is not None
        candidates = [np.zeros(len(sold_out))]
        for asked in self.prices[self.rounds[-_RECENT_ROUNDS:, 0]]:
            candidates.append(within_caps(self.pairs, allocation, asked * sold_out, caps))
        return min(((prices, self.losses(allocation, prices)) for prices in candidates), key=lambda at: at[1].max())

    def check(self) -> None:
        """Refuse a choice that a listed bundle surely beats by more than the error allowed."""
        lower, upper = self.intervals.lower, self.intervals.upper
        for buyer, listed in enumerate(self.pairs.by_buyer):
            rows = np.flatnonzero(self.buyers == buyer)
            costs = self.prices[rows] @ self.units[listed].T
            best_case = upper[self.chosen[rows]] - self.costs[rows]
            leads = (lower[listed] - costs) - best_case[:, None]
            sizes = np.abs(lower[listed]) + costs + self.costs[rows, None]
            contradictions = np.argwhere(leads > self.error + _ROUNDING * sizes)
            if len(contradictions):
                row, column = contradictions[0]
                raise self._contradiction(rows[row], listed[column], leads[row, column])

    def _contradiction(self, row: int, better: int, lead: float) -> InputError:
        return InputError(
            f"{self.pairs.describe(self.chosen[row])} was demanded at a cost of {self.costs[row]:.6g}, but by the "
            f"value answers, {self.pairs.describe(better)} was at least {lead:.6g} better at those prices. That "
            f"contradicts demand_error={self.error:g} and the stated errors of the values; make `demand` and `ask` "
            "agree, or state errors that surely cover them"
        )
