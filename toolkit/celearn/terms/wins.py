"""Several wins: each bid becomes a buyer of its own, and also takes a unit of a good that is private to its owner."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import NOTHING, Market, Pairs
from celearn.market.bundles import bundles_of
from celearn.support.deadline import Deadline
from celearn.welfare import solver_for
from celearn.welfare.seats import Seating, has_seats, value_table
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import all_entries

BidSet = tuple[int, ...]
"""The positions of some bids of one buyer."""
_MOST_SETS = 4096
_MOST_SETS_IN_ALL = 100_000


@dataclass(frozen=True)
class WinnerSets:
    """A plain market's bids, of which each buyer may win up to its `wins`."""

    market: Market
    wins: Floats
    solver: str = "auto"

    @property
    def is_seats(self) -> bool:
        """Whether every bid is one good, so that the solver for seats takes the wins as they are."""
        return self.solver in ("auto", "assignment") and has_seats(self.market.pairs)

    def empty_seating(self, values: Floats) -> Seating:
        """For that solver."""
        return Seating.empty(value_table(self.market.pairs, values), self.market.pairs.supply, self.wins)

    def best(self, values: Floats, deadline: Deadline, staying_out: Floats | None = None) -> tuple[Ints, float]:
        """The winning bids at these values, and the gap. A buyer may also bid for `staying_out` altogether."""
        pairs = self.market.pairs
        if self.is_seats and staying_out is None:
            seating = self.empty_seating(values)
            holds, gap = seating.completed(seating.join(np.arange(len(self.wins)), deadline))
            return np.flatnonzero(holds[pairs.owners, pairs.bundles.sole_goods]), gap
        values = np.append(values, np.zeros(len(self.wins)) if staying_out is None else staying_out)
        solver = solver_for(Market(self._one_bid_each, values), self.solver, deadline=deadline, solves=len(self.wins))
        return np.flatnonzero(solver.allocation[: len(pairs)] != NOTHING), solver.gap

    @cached_property
    def _one_bid_each(self) -> Pairs:
        """After the bids comes one for each buyer that takes all its private units, and so stands for staying out."""
        pairs, buyers = self.market.pairs, np.arange(len(self.wins))
        private_units = np.minimum(self.wins, np.bincount(pairs.owners, minlength=len(buyers)).clip(min=1)).astype(
            np.intp
        )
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

    def won_sets(self, winning: Ints) -> list[BidSet]:
        """Each buyer's winning bids."""
        sets: list[list[int]] = [[] for _ in self.wins]
        for position in np.sort(winning).tolist():
            sets[self.market.pairs.owners[position]].append(position)
        return list(map(tuple, sets))

    def best_set(self, buyer: int, prices: Floats, deadline: Deadline) -> BidSet:
        """The bids that one buyer would pick at these prices, if it had the market to itself."""
        own = self.market.pairs.by_buyer[buyer]
        pairs = self.market.pairs.take(own)
        alone = Pairs((buyer,), pairs.goods, 0 * pairs.owners, pairs.bundles, pairs.supply)
        utilities = self.market.values[own] - pairs.bundles.costs(prices)
        picked, _ = WinnerSets(Market(alone, utilities), self.wins[[buyer]]).best(utilities, deadline)
        return tuple(own[picked].tolist())

    def listed_sets(self) -> tuple[list[BidSet], list[int]]:
        """All the sets that each buyer could win, and the buyers with too many, of whom it lists only single bids."""
        most = min(_MOST_SETS, _MOST_SETS_IN_ALL // len(self.wins))
        sets: list[BidSet] = []
        unlisted = []
        for buyer, own in enumerate(self.market.pairs.by_buyer):
            found = self._sets_of(own.tolist(), self.wins[buyer], max(most, len(own)))
            if found is None:
                unlisted.append(buyer)
            sets += [(position,) for position in own.tolist()] if found is None else found
        return sets, unlisted

    def _sets_of(self, bids: list[int], wins: float, most: int) -> list[BidSet] | None:
        supply = self.market.pairs.supply.tolist()
        found: list[BidSet] = [()]
        for bid in bids:
            larger = [(*smaller, bid) for smaller in found if len(smaller) < wins]
            found += [fit for fit in larger if all(units <= supply[good] for good, units in self._union(fit).items())]
            if len(found) > most + 1:
                return None
        return found[1:]

    def as_bundles(self, sets: Iterable[BidSet], winning: Ints) -> tuple[Market, Ints]:
        """The plain market with a bid for the goods of each set and of each winner, and its allocation."""
        pairs, values = self.market.pairs, self.market.values.tolist()

        def key(bids: BidSet) -> tuple[int, frozenset[tuple[int, int]]]:
            return int(pairs.owners[bids[0]]), frozenset(self._union(bids).items())

        won_sets = self.won_sets(winning)
        worth: dict[tuple[int, frozenset[tuple[int, int]]], float] = {}
        for bids in filter(None, [(0,), *sets, *won_sets]):  # With the first bid, the list is never empty.
            pair = key(bids)
            worth[pair] = max(worth.get(pair, -np.inf), sum(values[bid] for bid in bids))
        positions = {pair: position for position, pair in enumerate(worth)}
        entries = [(row, good, units) for row, (_, union) in enumerate(worth) for good, units in union]
        rows, goods, units = np.array(entries, dtype=np.intp).reshape(-1, 3).T
        bundles = bundles_of(rows, goods, units, shape=(len(worth), len(pairs.goods)))
        owners = np.array([buyer for buyer, _ in worth], dtype=np.intp)
        market = Market(Pairs(pairs.buyers, pairs.goods, owners, bundles, pairs.supply), np.array(list(worth.values())))
        return market, np.array([positions[key(bids)] if bids else NOTHING for bids in won_sets])

    def _union(self, bids: BidSet) -> Counter[int]:
        union: Counter[int] = Counter()
        for bid in bids:
            union.update(self._contents[bid])
        return union

    @cached_property
    def _contents(self) -> list[dict[int, int]]:
        contents: list[dict[int, int]] = [{} for _ in range(len(self.market.pairs))]
        for row, good, units in zip(*(column.tolist() for column in all_entries(self.market.pairs)), strict=True):
            contents[row][good] = units
        return contents
