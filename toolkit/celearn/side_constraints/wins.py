"""Several wins. Prices and losses are those of a market whose bundles are sets of one buyer's bids.

With one win each, a market is its own market of sets, and so has none to add.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np

from celearn.market import NOTHING, Allocation, ExtendedPairs, Market
from celearn.market.pairs import BidSet, SideConstraints
from celearn.market.units import bundles_of, first_positions
from celearn.support.deadline import Deadline
from celearn.welfare import choose_solver
from celearn.welfare.nudged import Nudge, Nudged
from celearn.welfare.solver import AnytimeSolver, SolverResult
from noisy_markets.arrays import Floats, Ints, groups, rounding
from noisy_markets.markets import all_entries, as_allocation, check_size

FEW_SETS = 256
MOST_SETS = 4096
_MOST_SETS_IN_ALL = 100_000
_ROUNDING = 1e-12


def listed_sets(pairs: ExtendedPairs, *, every: bool) -> tuple[list[BidSet], list[int]]:
    """All the sets that each buyer could win, and the buyers with too many, who list none.

    Unless `every` set is wanted, a few are already too many. No deadline stops a listing, so the limit bounds its time.
    """
    sets: list[BidSet] = []
    unlisted = []
    for buyer, bids in enumerate([] if pairs.side_constraints.wins is None else pairs.by_buyer):
        most = MOST_SETS if every or pairs.wins[buyer] <= 2 else FEW_SETS  # Twos are quicker listed than sought.
        found = pairs.sets_of(bids, pairs.supply, min(most, _MOST_SETS_IN_ALL // len(pairs.buyers)))
        if found is None:
            unlisted.append(buyer)
        sets += found or []
    return sets, unlisted


def nearby_sets(pairs: ExtendedPairs, winning: Ints, buyers: list[int]) -> list[BidSet]:
    """Each bid of these buyers, alone and with all that still fits of what they won. Few other sets affect prices."""
    sets: list[BidSet] = []
    for buyer in buyers:
        bids = pairs.by_buyer[buyer]
        needs, room = pairs.needs(bids, pairs.supply)
        left, members = room - needs, [[bid] for bid in bids.tolist()]
        for own in np.flatnonzero(np.isin(bids, winning)):
            fitting = np.flatnonzero((left >= needs[own]).all(axis=1) & (bids != bids[own]))
            left[fitting] -= needs[own]
            for k in fitting:
                members[k].append(int(bids[own]))
        sets += sorted({tuple(sorted(some)) for some in members} | {(bid,) for bid in bids.tolist()})
    return sets


def better_sets(
    market: Market, listed: Market, prices: Floats, buyers: list[int], deadline: Deadline
) -> tuple[list[BidSet], Floats]:
    """The set that each of these buyers likes best, if it beats all its `listed` ones, and every buyer's gap."""
    pairs, sets, gaps = market.pairs, [], np.zeros(len(market.pairs.buyers))
    utilities = market.values - pairs.bundles.costs(prices)
    known = listed.pairs.best_by_buyer(listed.values - listed.pairs.bundles.costs(prices), least=0.0)
    for buyer in buyers:
        picked, gaps[buyer] = _best_set(pairs, pairs.by_buyer[buyer], utilities, pairs.supply, deadline)
        if utilities[list(picked)].sum() - known[buyer] > rounding(market.values[list(picked)].sum(), _ROUNDING):
            sets.append(picked)
    return sets, gaps


def best_within_holdings(market: Market, winning: Ints, deadline: Deadline) -> Ints:
    """A search that was cut short may give a buyer goods for which other bids of its own offer more. Those then win."""
    pairs = market.pairs
    if pairs.side_constraints.wins is None or pairs.bundles.are_singletons:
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
    if pairs.side_constraints.wins is None:
        return market, as_allocation(pairs, winning)
    won_sets = _won_sets(pairs, winning)
    listed = [*filter(None, sets), *won_sets] or [(0,)]  # A market needs one bid.
    check_size(pairs=len(listed), goods=len(pairs.goods))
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
    terms = replace(pairs.side_constraints, wins=None)
    return Market(
        replace(pairs, owners=owners[firsts], bundles=bundles.take(firsts), side_constraints=terms), values
    ), allocation


def _won_sets(pairs: ExtendedPairs, winning: Ints) -> list[BidSet]:
    return [tuple(np.sort(winning[own]).tolist()) for own in groups(pairs.owners[winning])]


def _best_set(
    pairs: ExtendedPairs, bids: Ints, amounts: Floats, supply: Ints, deadline: Deadline
) -> tuple[BidSet, float]:
    """Among one buyer's `bids`, the set within `supply` that has the largest total, and the gap."""
    wanted = bids[amounts[bids] > 0]
    sets = pairs.sets_of(wanted, supply, FEW_SETS)
    if sets is not None:
        return max(sets, key=lambda some: sum(map(amounts.item, some)), default=()), 0.0
    terms = SideConstraints(wins=pairs.wins[pairs.owners[bids[:1]]])
    alone = ExtendedPairs((0,), pairs.goods, np.zeros_like(bids), pairs.bundles.take(bids), supply.clip(min=1), terms)
    found = SeveralWins(Market(alone, amounts[bids]), deadline=deadline.with_grace)
    return tuple(bids[found.winning].tolist()), found.gap


@dataclass(frozen=True)
class SeveralWins(SolverResult):
    """The search in which each buyer wins several bundles. It may also bid for `staying_out` altogether.

    Each bid is a buyer that also takes a good private to its owner.
    """

    solver: str = "auto"
    staying_out: Floats | None = None
    nudge: Nudge | None = None
    """If given, the search is at its values, and equal totals serve the most buyers."""

    @property
    def winning(self) -> Ints:
        return np.compress(self._solver.winning < len(self.market.pairs), self._solver.winning)

    @property
    def gap(self) -> float:
        return self._solver.gap

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        return replace(super().with_values(values, deadline, start), nudge=None)

    def best_coalition(self, utilities: Floats, deadline: Deadline, start: Ints) -> SolverResult:  # noqa: ARG002
        return replace(self, deadline=deadline, staying_out=utilities, nudge=None)

    @cached_property
    def _solver(self) -> AnytimeSolver:
        if self.nudge is not None:
            return self._serving_most(self.nudge)
        pairs = self.market.pairs
        staying_out = np.zeros(len(pairs.buyers)) if self.staying_out is None else self.staying_out
        return self._solver_for(Market(pairs.derived(_with_staying_out), np.append(self.market.values, staying_out)))

    def _serving_most(self, nudge: Nudge) -> AnytimeSolver:
        """Each winning bid earns the bonus, and so does each unused win, for up to all but one of a buyer's wins.

        So a buyer earns one bonus more with any bids than with none.
        """
        pairs = self.market.pairs
        idle_buyers = np.repeat(np.arange(len(pairs.buyers)), _private_units(pairs) - 1)
        idle_wins = 1 + np.arange(len(idle_buyers)) - np.searchsorted(idle_buyers, idle_buyers)
        single = _one_bid_each(pairs, idle_buyers, idle_wins)
        values = np.append(self.market.values, np.zeros(len(idle_wins)))
        search = self._solver_for(Market(single, np.append(nudge.values, nudge.bonus * idle_wins)))
        return Nudged(Market(single, values), search, nudge, deadline=self.deadline)

    def _solver_for(self, market: Market) -> AnytimeSolver:
        return choose_solver(market, self.solver, deadline=self.deadline, solves=len(self.market.pairs.buyers))


def _private_units(pairs: ExtendedPairs) -> Ints:
    bid_counts = np.bincount(pairs.owners, minlength=len(pairs.buyers))
    return np.asarray(np.minimum(pairs.wins, bid_counts.clip(min=1)), dtype=np.intp)


def _with_staying_out(pairs: ExtendedPairs) -> ExtendedPairs:
    """After the bids comes one for each buyer that takes all its private units."""
    return _one_bid_each(pairs, np.arange(len(pairs.buyers)), _private_units(pairs))


def _one_bid_each(pairs: ExtendedPairs, idle_buyers: Ints, idle_wins: Ints) -> ExtendedPairs:
    """After the bids come some for private units alone: `idle_wins[k]` of the buyer `idle_buyers[k]`.

    At most one of those wins for each buyer.
    """
    rows, goods, units = all_entries(pairs)
    count = len(pairs) + len(idle_buyers)
    bundles = bundles_of(
        np.append(rows, np.arange(count)),
        np.append(goods, len(pairs.goods) + np.append(pairs.owners, idle_buyers)),
        np.concatenate([units, np.ones(len(pairs), dtype=np.intp), idle_wins]),
        shape=(count, len(pairs.goods) + len(pairs.buyers)),
    )
    owners = np.append(np.arange(len(pairs)), len(pairs) + idle_buyers)
    supply = np.append(pairs.supply, _private_units(pairs))
    return ExtendedPairs(
        tuple(range(len(pairs) + len(pairs.buyers))), tuple(range(len(supply))), owners, bundles, supply
    )
