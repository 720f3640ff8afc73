"""What the responses to demand queries prove about every bundle, whether or not it was ever sampled.

A buyer who demands the bundle D at the prices q reveals that v(T) − q(T) ≤ v(D) − q(D) + η for every bundle T, where η
is the demand error. So the confidence bounds of D and of the buyer's own bundle S are enough to bound its UM loss.
"Demand questions" in docs/guarantee.md has the proofs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.caps import within_caps
from celearn.evidence.intervals import Intervals
from celearn.evidence.worst_case import payment_caps
from celearn.market import NOTHING, Allocation, ExtendedPairs, won
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError
from noisy_markets.markets import all_entries

_ROUNDING = 1e-9
"""A demanded bundle may miss the best by this share of the amounts compared, before that is a contradiction."""
_RECENT_ROUNDS = 30
"""The prices of this many of the latest rounds are candidates for the prices to report."""


class PricesAndLosses(NamedTuple):
    """Linear prices, and a bound on each buyer's UM loss at those prices."""

    prices: Floats
    losses: Floats


def unit_table(pairs: ExtendedPairs) -> Ints:
    """The units of each good in each pair's bundle, with a row for each pair."""
    rows, goods, units = all_entries(pairs)
    table = np.zeros((len(pairs), len(pairs.goods)), dtype=np.intp)
    table[rows, goods] = units
    return table


@dataclass(frozen=True)
class RevealedPreferences:
    """The responses to demand queries, with the intervals of the listed bundles.

    In query k, the buyer of the pair `chosen[k]` demanded that pair's bundle at `prices[k]`. `error` is η.
    """

    intervals: Intervals
    prices: Floats
    chosen: Ints
    error: float

    @property
    def pairs(self) -> ExtendedPairs:
        """The (buyer, bundle) pairs that are listed so far."""
        return self.intervals.estimates.pairs

    @property
    def units(self) -> Ints:
        """The `unit_table` of the listed pairs."""
        return self.pairs.derived(unit_table)

    @cached_property
    def buyers(self) -> Ints:
        """The buyer of each query."""
        return self.pairs.owners[self.chosen]

    @cached_property
    def costs(self) -> Floats:
        """q(D) of each query: the price of the bundle that was demanded."""
        return np.asarray((self.prices * self.units[self.chosen]).sum(axis=1))

    @cached_property
    def rounds(self) -> Ints:
        """The queries of each round, with a column for each buyer. A round asks every buyer at the same prices."""
        queries_by_prices: dict[bytes, dict[int, int]] = {}
        for query, buyer in enumerate(self.buyers.tolist()):
            query_of_buyer = queries_by_prices.setdefault(self.prices[query].tobytes(), {})
            query_of_buyer[buyer] = query
        buyer_count = len(self.pairs.buyers)
        rounds = []
        for query_of_buyer in queries_by_prices.values():
            if len(query_of_buyer) == buyer_count:
                rounds.append([query_of_buyer[buyer] for buyer in range(buyer_count)])
        return np.array(rounds, dtype=np.intp).reshape(-1, buyer_count)

    @property
    def round_prices(self) -> Floats:
        """The prices of each round."""
        first_buyers_queries = self.rounds[:, 0]
        return self.prices[first_buyers_queries]

    def held_units(self, allocation: Allocation) -> Ints:
        """The units of each good that each buyer holds."""
        return np.where(allocation[:, None] == NOTHING, 0, self.units[allocation])

    def losses_at_query_prices(self, allocation: Allocation) -> Floats:
        """For each query, a bound on its buyer's UM loss at the query's prices: hi(D) − lo(S) + q(S) − q(D) + η.

        Here hi and lo are the upper and the lower confidence bounds.
        """
        own_lower = won(self.intervals.lower, allocation)[self.buyers]
        value_gains = self.intervals.upper[self.chosen] - own_lower
        value_gains[self.chosen == allocation[self.buyers]] = 0.0  # If D is S, its unknown value cancels.
        own_costs = (self.prices * self.held_units(allocation)[self.buyers]).sum(axis=1)
        return np.asarray(np.maximum(value_gains + (own_costs - self.costs) + self.error, 0.0))

    def losses(self, allocation: Allocation, prices: Floats) -> Floats:
        """A bound on each buyer's UM loss at any `prices`, which is the least bound that one of its queries gives.

        The move from a query's prices adds at most each fall in price times the units that the buyer lacks, and each
        rise times the units that it holds.
        """
        held = self.held_units(allocation)[self.buyers]
        lacking = self.pairs.supply - held
        falls = self.prices - prices
        gains_from_move = np.where(falls > 0, falls * lacking, -falls * held).sum(axis=1)
        losses = np.full(len(allocation), np.inf)
        np.minimum.at(losses, self.buyers, self.losses_at_query_prices(allocation) + gains_from_move)
        return losses

    def welfare_gaps_by_round(self, allocation: Allocation) -> Floats:
        """Each round's bound on the welfare gap, by weak duality: the price of the unsold units plus the losses."""
        price_of_unsold = self.round_prices @ self.pairs.unsold(allocation)
        total_losses = self.losses_at_query_prices(allocation)[self.rounds].sum(axis=1)
        return np.asarray(price_of_unsold + total_losses)

    def welfare_gap(self, allocation: Allocation) -> float:
        """The least bound on the welfare gap, over the rounds and the `best_prices`, at which unsold units are free."""
        gap_at_best_prices = self.best_prices(allocation).losses.sum()
        return float(self.welfare_gaps_by_round(allocation).min(initial=gap_at_best_prices))

    def best_prices(self, allocation: Allocation) -> PricesAndLosses:
        """The candidate prices with the least worst loss. The candidates are 0, and the latest rounds' prices, capped.

        To cap a round's prices, goods with units left over become free, and the goods of a winner who would pay more
        than its estimate become cheaper.
        """
        is_sold_out = self.pairs.unsold(allocation) == 0
        caps = payment_caps(self.intervals, allocation)
        assert caps is not None  # Demand queries are only for a sale, which always has caps.
        candidates = [np.zeros(len(self.pairs.goods))]
        for prices in self.round_prices[-_RECENT_ROUNDS:]:
            candidates.append(within_caps(self.pairs, allocation, np.where(is_sold_out, prices, 0.0), caps))
        scored = [PricesAndLosses(prices, self.losses(allocation, prices)) for prices in candidates]
        return min(scored, key=lambda candidate: candidate.losses.max())

    def check_against_intervals(self) -> None:
        """Refuse a response if, by the intervals, a listed bundle surely beats the demanded one by more than η."""
        lower = self.intervals.lower
        upper = self.intervals.upper
        for buyer, listed in enumerate(self.pairs.by_buyer):
            queries = np.flatnonzero(self.buyers == buyer)
            demanded_utility_bounds = upper[self.chosen[queries]] - self.costs[queries]
            # These have a row for each query, and a column for each listed bundle.
            listed_costs = self.prices[queries] @ self.units[listed].T
            advantages = (lower[listed] - listed_costs) - demanded_utility_bounds[:, None]
            magnitudes = np.abs(lower[listed]) + listed_costs + self.costs[queries, None]
            contradictions = np.argwhere(advantages > self.error + _ROUNDING * magnitudes)
            if len(contradictions):
                row, column = contradictions[0]
                raise self._contradiction(queries[row], listed[column], advantages[row, column])

    def _contradiction(self, query: int, better: int, advantage: float) -> InputError:
        return InputError(
            f"{self.pairs.describe(self.chosen[query])} was demanded at a cost of {self.costs[query]:.6g}, but by the "
            f"value queries, {self.pairs.describe(better)} was at least {advantage:.6g} better at those prices. That "
            f"contradicts demand_error={self.error:g} and the stated errors of the values; make `demand` and `ask` "
            "agree, or state errors that surely cover them"
        )


def revealed_preferences(intervals: Intervals) -> RevealedPreferences | None:
    """The preferences that demand queries revealed, or None if the intervals come from value queries alone."""
    responses = intervals._demands
    if responses is None:
        return None
    return RevealedPreferences(intervals, responses.prices, responses.chosen, responses.error)
