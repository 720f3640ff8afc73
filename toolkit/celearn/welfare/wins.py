"""The search where a buyer may win several of its bids.

Single goods go to the solver for seats. Otherwise each bid becomes a buyer that also takes a unit of a good private to
its owner.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from celearn.market import Market, Pairs
from celearn.market.units import bundles_of
from celearn.support.deadline import Deadline
from celearn.welfare import solver_for
from celearn.welfare.seats import Seating, has_seats, seat_prices, value_table, welfare_without_each
from celearn.welfare.solver import Found
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.markets import all_entries


@dataclass(frozen=True)
class SeveralWins(Found):
    """Each buyer wins up to its `wins`. It may also bid for `staying_out` altogether."""

    wins: Floats
    solver: str
    deadline: Deadline
    staying_out: Floats | None = None

    @property
    def winning(self) -> Ints:
        return self._searched[0]

    @property
    def gap(self) -> float:
        return self._searched[1]

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Found:  # noqa: ARG002
        return replace(self, market=Market(self.market.pairs, values), deadline=deadline)

    def best_offer(self, utilities: Floats, deadline: Deadline, start: Ints) -> Found:  # noqa: ARG002
        return replace(self, deadline=deadline, staying_out=utilities)

    def prices(self, rule: str) -> Floats | None:
        if not self._is_seats or self.gap > 0:
            return None
        seating, holds, _ = self._seated
        return seat_prices(seating, holds, self.market.pairs.supply, rule)

    def vcg_utilities(self, deadline: Deadline) -> Floats | None:
        if not self._is_seats:
            return None
        return np.asarray(self.market.values[self.winning].sum() - welfare_without_each(self._no_seating(), deadline))

    @property
    def _is_seats(self) -> bool:
        return self.solver in ("auto", "assignment") and self.staying_out is None and has_seats(self.market.pairs)

    def _no_seating(self) -> Seating:
        return Seating.empty(value_table(self.market.pairs, self.market.values), self.market.pairs.supply, self.wins)

    @cached_property
    def _seated(self) -> tuple[Seating, Bools, float]:
        seating = self._no_seating()
        return seating, *seating.completed(seating.join(np.arange(len(self.wins)), self.deadline))

    @cached_property
    def _searched(self) -> tuple[Ints, float]:
        pairs = self.market.pairs
        if self._is_seats:
            _, holds, gap = self._seated
            return np.flatnonzero(holds[pairs.owners, pairs.bundles.sole_goods] & (pairs.sizes > 0)), gap
        staying_out = np.zeros(len(self.wins)) if self.staying_out is None else self.staying_out
        values = np.append(self.market.values, staying_out)
        market = Market(pairs.derived(_one_bid_each, tuple(self.wins.tolist())), values)
        solver = solver_for(market, self.solver, deadline=self.deadline, solves=len(self.wins))
        return solver.winning[solver.winning < len(pairs)], solver.gap


def _one_bid_each(pairs: Pairs, wins: tuple[float, ...]) -> Pairs:
    """After the bids comes one for each buyer that takes all its private units, and so stands for staying out."""
    buyers = np.arange(len(wins))
    bid_counts = np.bincount(pairs.owners, minlength=len(buyers))
    private_units = np.minimum(wins, bid_counts.clip(min=1)).astype(np.intp)
    rows, goods, units = all_entries(pairs)
    count = len(pairs) + len(buyers)
    bundles = bundles_of(
        np.append(rows, np.arange(count)),
        np.append(goods, len(pairs.goods) + np.append(pairs.owners, buyers)),
        np.concatenate([units, np.ones(len(pairs), dtype=np.intp), private_units]),
        shape=(count, len(pairs.goods) + len(buyers)),
    )
    supply = np.append(pairs.supply, private_units)
    return Pairs(tuple(range(count)), tuple(range(len(supply))), np.arange(count), bundles, supply)
