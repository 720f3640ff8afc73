"""Several wins. Losses, VCG and the core are the real buyer's, and not a single bid's.

Single goods go to the solver for seats. Otherwise each bid becomes a buyer that also takes a unit of a good private to
its owner, and prices are those of a market whose bundles are sets of bids.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.equilibrium.core import Core, slightly_lowered
from celearn.equilibrium.rules import losses_beyond_rounding, priced_by_part
from celearn.equilibrium.solving import PAYMENT_RULES, Outcome, linear_outcome, payment_outcome
from celearn.market import NOTHING, Market, Pairs
from celearn.market.units import bundles_of
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.welfare import solver_for
from celearn.welfare.seats import Seating, has_seats, seat_prices, value_table, welfare_without_each
from noisy_markets.alternatives import Alternatives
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
        """The solver for seats, before any buyer has joined."""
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

    def best_set(self, buyer: int, prices: Floats, deadline: Deadline) -> BidSet:
        """The bids that one buyer would pick at these prices, if it had the market to itself."""
        own = self.market.pairs.by_buyer[buyer]
        pairs = self.market.pairs.take(own)
        alone = Pairs((buyer,), pairs.goods, np.zeros_like(pairs.owners), pairs.bundles, pairs.supply)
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

        won_sets: list[BidSet] = [() for _ in self.wins]
        for position in np.sort(winning).tolist():
            won_sets[pairs.owners[position]] += (position,)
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


def priced_sets(sets: WinnerSets, winning: Ints, gap: float, rule: str, deadline: Deadline) -> Outcome:
    """The outcome under a rule, in which each buyer's bundle holds the goods of all its winning bids."""
    if rule in PAYMENT_RULES:
        kept = _SetsCore(sets, winning, deadline).payoffs(vcg=rule == "vcg", find_ties=True, is_optimal=gap == 0)
        market, allocation = sets.as_bundles([] if rule == "vcg" else sets.listed_sets()[0], winning)
        return payment_outcome(market, allocation, kept, gap=gap, vcg=rule == "vcg")
    begin("pricing the goods")
    prices, losses = _seat_prices(sets, winning, rule) if sets.is_seats else _set_prices(sets, winning, rule, deadline)
    market, allocation = sets.as_bundles([], winning)
    costs = market.pairs.bundles.costs(prices)
    rule_met = gap == 0 if sets.is_seats else not deadline.overdue
    return linear_outcome(market, allocation, costs, prices, losses, gap=gap, rule_met=rule_met)


def _seat_prices(sets: WinnerSets, winning: Ints, rule: str) -> tuple[Floats, Floats]:
    """The prices and the losses where every bid is one good. A buyer's best set is then its best few bids."""
    market, goods = sets.market, sets.market.pairs.bundles.sole_goods
    assert goods is not None
    seating = sets.empty_seating(market.values)
    holds = np.zeros_like(seating.holds)
    holds[market.pairs.owners[winning], goods[winning]] = True
    prices = seat_prices(seating, holds, market.pairs.supply, rule)
    costs = market.pairs.bundles.costs(prices)
    best = seating.best_utilities(prices)
    losses = best - market.pairs.sum_by_buyer(market.values - costs, winning)
    return prices, np.where(losses > seating.wins * market.tolerance, losses, 0.0)


def _set_prices(sets: WinnerSets, winning: Ints, rule: str, deadline: Deadline) -> tuple[Floats, Floats]:
    """Price the listed sets as bundles, add each buyer's best set at those prices, and repeat while one is new."""
    listed, unlisted = sets.listed_sets()
    market, allocation = sets.as_bundles(listed, winning)
    while True:
        prices = priced_by_part(Alternatives.of(market, allocation), rule, deadline)
        new = sorted({sets.best_set(buyer, prices, deadline) for buyer in unlisted} - {(), *listed})
        if new:
            listed += new
            market, allocation = sets.as_bundles(listed, winning)
        if not new or deadline.overdue:
            return prices, losses_beyond_rounding(market, allocation, market.pairs.bundles.costs(prices))


class _SetsCore(Core):
    """A rival leaves a buyer out only if none of its bids wins."""

    def __init__(self, sets: WinnerSets, winning: Ints, deadline: Deadline) -> None:
        super().__init__(sets.market, sets.market.pairs.sum_by_buyer(sets.market.values, winning), deadline)
        self.sets, self.winning = sets, winning

    def search(self, values: Floats, utilities: Floats | None = None) -> Floats:
        return self.remember(self.market.pairs.sum_by_buyer(self.market.values, self._best(values, utilities)))

    def settle_single_goods(self) -> bool:
        if self.sets.is_seats:
            begin("VCG payments")
            without = welfare_without_each(self.sets.empty_seating(self.market.values), self.deadline)
            self.ceilings = np.clip(self.own.sum() - without, 0.0, self.own)
            if np.isinf(without).any():
                raise OutOfTimeError
        return self.sets.is_seats

    def is_tied(self) -> bool:
        lowered = slightly_lowered(self.market.values, self.winning)
        bundles = []
        for winning in (self._best(lowered), self.winning[lowered[self.winning] > 0]):
            market, allocation = self.sets.as_bundles([], winning)
            bundles.append(list(market.pairs.named(allocation[allocation >= 0])))
        return bundles[0] != bundles[1]  # Other bids for the same goods are no tie.

    def _best(self, values: Floats, staying_out: Floats | None = None) -> Ints:
        winning, gap = self.sets.best(values, self.deadline, staying_out)
        if gap > 0 or self.deadline.overdue:
            raise OutOfTimeError
        return winning
