"""Several wins. Prices and losses are those of a market whose bundles are sets of one buyer's bids.

With one win each, a market is its own market of sets, and so has none to add.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from celearn.market import NOTHING, Allocation, Market, Pairs
from celearn.market.pairs import BidSet
from celearn.market.units import bundles_of, first_positions
from celearn.support.deadline import Deadline
from celearn.welfare import solver_for
from celearn.welfare.seats import Seating, has_seats, seat_prices, value_table, welfare_without_each
from celearn.welfare.solver import Found
from noisy_markets.arrays import Bools, Floats, Ints, groups
from noisy_markets.markets import all_entries, as_allocation

_MOST_SETS = 4096
_MOST_SETS_IN_ALL = 100_000


def listed_sets(pairs: Pairs, or_alone: Bools) -> tuple[list[BidSet], list[int]]:
    """All the sets that each buyer could win, and the buyers with too many. Those list only their bids `or_alone`."""
    sets: list[BidSet] = []
    unlisted = []
    for buyer, bids in enumerate([] if pairs.terms.wins is None else pairs.by_buyer):
        found = pairs.sets_of(bids, pairs.supply, _most_sets(pairs))
        if found is None:
            unlisted.append(buyer)
            found = [(bid,) for bid in bids[or_alone[bids]].tolist()]
        sets += found
    return sets, unlisted


def best_sets(market: Market, prices: Floats, buyers: Iterable[int], deadline: Deadline) -> tuple[list[BidSet], Floats]:
    """The set that each of these buyers would pick if it had the market to itself, and every buyer's gap."""
    pairs, sets, gaps = market.pairs, [], np.zeros(len(market.pairs.buyers))
    if pairs.terms.wins is not None:
        utilities = market.values - pairs.bundles.costs(prices)
        for buyer in buyers:
            picked, gaps[buyer] = _best_set(pairs, pairs.by_buyer[buyer], utilities, pairs.supply, deadline)
            sets.append(picked)
    return sets, gaps


def best_within_holdings(market: Market, winning: Ints, deadline: Deadline) -> Ints:
    """A search that was cut short may give a buyer goods for which other bids of its own offer more. Those then win."""
    pairs = market.pairs
    if pairs.bundles.sole_goods is not None:
        return winning
    kept: list[int] = []
    for own in _won_sets(pairs, winning):
        holdings = pairs.supply - pairs.unsold(np.array(own))
        within = pairs.bids_within(pairs.owners[own[0]], holdings)
        picked, _ = _best_set(pairs, within, market.values, holdings, deadline)
        kept += max(own, picked, key=lambda bids: market.values[list(bids)].sum())
    return np.array(kept, dtype=np.intp)


def as_bundles(market: Market, sets: Iterable[BidSet], winning: Ints) -> tuple[Market, Allocation]:
    """The market with one bid for the goods of each set and of each winner, and its allocation."""
    pairs = market.pairs
    if pairs.terms.wins is None:
        return market, as_allocation(pairs, winning)
    won_sets = _won_sets(pairs, winning)
    listed = [*filter(None, sets), *won_sets] or [(0,)]  # A market needs one bid.
    bids = np.fromiter(chain(*listed), dtype=np.intp)
    set_of_bid = np.repeat(np.arange(len(listed)), [len(some) for some in listed])
    rows, goods, units = pairs.bundles.entries(bids)
    cells, cell_of_entry = np.unique(set_of_bid[rows] * len(pairs.goods) + goods, return_inverse=True)
    units = np.bincount(cell_of_entry, units).astype(np.intp)
    bundles = bundles_of(*np.divmod(cells, len(pairs.goods)), units, shape=(len(listed), len(pairs.goods)))
    owners = pairs.owners[[some[0] for some in listed]]
    # A buyer's sets with the same goods are one bundle, which is worth as much as the best of them.
    keys = owners * len(listed) + first_positions(bundles)
    _, firsts, merged = np.unique(keys, return_index=True, return_inverse=True)
    values = np.zeros(len(firsts))
    np.maximum.at(values, merged, np.bincount(set_of_bid, market.values[bids]))
    allocation, won = np.full(len(pairs.buyers), NOTHING), slice(len(listed) - len(won_sets), None)
    allocation[owners[won]] = merged[won]
    terms = replace(pairs.terms, wins=None)
    return Market(replace(pairs, owners=owners[firsts], bundles=bundles.take(firsts), terms=terms), values), allocation


def _most_sets(pairs: Pairs) -> int:
    """For one buyer. No deadline stops a listing, so this bounds its time."""
    return min(_MOST_SETS, _MOST_SETS_IN_ALL // len(pairs.buyers))


def _won_sets(pairs: Pairs, winning: Ints) -> list[BidSet]:
    return [tuple(np.sort(winning[own]).tolist()) for own in groups(pairs.owners[winning])]


def _best_set(pairs: Pairs, bids: Ints, amounts: Floats, supply: Ints, deadline: Deadline) -> tuple[BidSet, float]:
    """Among one buyer's `bids`, the set within `supply` that has the largest total, and the gap."""
    wanted = bids[amounts[bids] > 0]
    if pairs.bundles.sole_goods is not None:
        best_first = wanted[np.argsort(-amounts[wanted], kind="stable")]
        return tuple(np.sort(best_first[: pairs.wins_among(wanted)]).tolist()), 0.0
    sets = pairs.sets_of(wanted, supply, _most_sets(pairs))
    if sets is not None:
        amount_of = dict(zip(wanted.tolist(), amounts[wanted].tolist(), strict=True))
        return max(sets, key=lambda some: sum(map(amount_of.__getitem__, some)), default=()), 0.0
    alone = Pairs((0,), pairs.goods, np.zeros_like(bids), pairs.bundles.take(bids), supply.clip(min=1))
    found = SeveralWins(Market(alone, amounts[bids]), np.array([pairs.wins_among(bids)]), deadline=deadline.with_grace)
    return tuple(bids[found.winning].tolist()), found.gap


@dataclass(frozen=True)
class SeveralWins(Found):
    """The search in which each buyer wins up to its `wins`. It may also bid for `staying_out` altogether.

    Single goods go to the solver for seats. Otherwise each bid is a buyer that also takes a good private to its owner.
    """

    wins: Floats
    solver: str = "auto"
    staying_out: Floats | None = None

    @property
    def winning(self) -> Ints:
        return self._searched[0]

    @property
    def gap(self) -> float:
        return self._searched[1]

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
