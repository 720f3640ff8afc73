"""Prices and UM losses under several wins. They are those of a market whose bundles are sets of one buyer's bids.

A buyer with few such sets lists them all. For the others, sets are generated as prices call for them. With one win
each, a market is its own market of sets, and so has none to add.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from celearn.market import NOTHING, Allocation, ExtendedPairs, Market
from celearn.market.bid_sets import BidSet, feasible_sets, knapsack
from celearn.market.pairs import SideConstraints
from celearn.market.sparse import summed_entries
from celearn.market.units import bundles_of, distinct_positions
from celearn.side_constraints.or_bids import OrBidSolver
from celearn.support.deadline import Deadline
from noisy_markets.arrays import Floats, Ints, groups, rounding
from noisy_markets.bundles import Bundles
from noisy_markets.markets import as_allocation, check_size

FEW_SETS = 256
"""Up to this many sets of one buyer, listing them is quicker than a search for the best."""
MOST_SETS = 4096
"""No buyer lists more than this many."""
_MOST_SETS_IN_ALL = 100_000
_ROUNDING = 1e-12


def listed_sets(pairs: ExtendedPairs, *, every: bool) -> tuple[list[BidSet], list[int]]:
    """All the sets that each buyer could win, and the buyers with too many, who list none.

    Unless `every` set is wanted, a few are already too many. No deadline stops a listing, so the limit bounds its time.
    """
    sets: list[BidSet] = []
    unlisted_buyers: list[int] = []
    if pairs.side_constraints.wins is None:
        return sets, unlisted_buyers
    for buyer, bids in enumerate(pairs.by_buyer):
        most = MOST_SETS if every or pairs.wins[buyer] <= 2 else FEW_SETS  # Sets of two are quick to list.
        most = min(most, _MOST_SETS_IN_ALL // len(pairs.buyers))
        own_sets = feasible_sets(pairs, bids, pairs.supply, most)
        if own_sets is None:
            unlisted_buyers.append(buyer)
        else:
            sets += own_sets
    return sets, unlisted_buyers


def nearby_sets(pairs: ExtendedPairs, winning: Ints, buyers: list[int]) -> list[BidSet]:
    """The sets with which generation starts, as few others affect prices.

    They are each bid of these buyers alone, and that bid with as many of its buyer's winning bids as still fit.
    """
    sets: list[BidSet] = []
    for buyer in buyers:
        bids = pairs.by_buyer[buyer]
        weights, limits = knapsack(pairs, bids, pairs.supply)
        members = [[bid] for bid in bids.tolist()]
        room_by_set = limits - weights
        for won in np.flatnonzero(np.isin(bids, winning)):
            fits = (room_by_set >= weights[won]).all(axis=1)
            fits[won] = False  # That set has this bid already.
            room_by_set[fits] -= weights[won]
            for k in np.flatnonzero(fits):
                members[k].append(int(bids[won]))
        alone = {(bid,) for bid in bids.tolist()}
        with_winners = {tuple(sorted(some)) for some in members}
        sets += sorted(alone | with_winners)
    return sets


def better_sets(
    market: Market, listed: Market, prices: Floats, buyers: list[int], deadline: Deadline
) -> tuple[list[BidSet], Floats]:
    """The set that each of these buyers likes best at these prices, where that beats all its `listed` ones.

    Also how much more utility every buyer might have from a set that the search had no time to find.
    """
    pairs = market.pairs
    utilities = market.values - pairs.bundles.costs(prices)
    listed_utilities = listed.values - listed.pairs.bundles.costs(prices)
    best_listed = listed.pairs.best_by_buyer(listed_utilities, least=0.0)
    sets = []
    gaps = np.zeros(len(pairs.buyers))
    for buyer in buyers:
        best, gaps[buyer] = _best_set(pairs, pairs.by_buyer[buyer], utilities, pairs.supply, deadline)
        gain = utilities[list(best)].sum() - best_listed[buyer]
        if gain > rounding(market.values[list(best)].sum(), _ROUNDING):
            sets.append(best)
    return sets, gaps


def best_within_holdings(market: Market, winning: Ints, deadline: Deadline) -> Ints:
    """A search that was cut short may give a buyer goods for which other bids of its own offer more. Those then win."""
    pairs = market.pairs
    if pairs.side_constraints.wins is None or pairs.bundles.are_singletons:
        return winning
    kept: list[int] = []
    for won in _won_sets(pairs, winning):
        buyer = pairs.owners[won[0]]
        holdings = pairs.supply - pairs.unsold(np.array(won))
        best, _ = _best_set(pairs, pairs.bids_within(buyer, holdings), market.values, holdings, deadline)
        is_better = market.values[list(best)].sum() > market.values[list(won)].sum()
        kept += best if is_better else won
    return np.array(kept, dtype=np.intp)


def as_bundles(market: Market, sets: Iterable[BidSet], winning: Ints) -> tuple[Market, Allocation]:
    """The market with one win each that has a bid for the goods of each set and of each winner, and its allocation."""
    pairs = market.pairs
    if pairs.side_constraints.wins is None:
        return market, as_allocation(pairs, winning)
    won_sets = _won_sets(pairs, winning)
    all_sets = [some for some in sets if some] + won_sets
    if not all_sets:  # A market needs one bid.
        all_sets = [(0,)]
    owners = pairs.owners[[some[0] for some in all_sets]]
    bundles, values = _unions(market, all_sets)

    # A buyer's sets with the same goods are one pair, which is worth as much as the best of them.
    first_sets, pair_of_set = distinct_positions(owners, bundles)
    pair_values = np.zeros(len(first_sets))
    np.maximum.at(pair_values, pair_of_set, values)
    one_win_each = replace(pairs.side_constraints, wins=None)
    set_pairs = replace(
        pairs, owners=owners[first_sets], bundles=bundles.take(first_sets), side_constraints=one_win_each
    )

    won = np.arange(len(all_sets) - len(won_sets), len(all_sets))
    allocation = np.full(len(pairs.buyers), NOTHING)
    allocation[owners[won]] = pair_of_set[won]
    return Market(set_pairs, pair_values), allocation


def _unions(market: Market, sets: list[BidSet]) -> tuple[Bundles, Floats]:
    """The goods of each set as one bundle, and the sum of its bids."""
    pairs = market.pairs
    check_size(pairs=len(sets), goods=len(pairs.goods))
    bids = np.fromiter(chain(*sets), dtype=np.intp)
    set_of_bid = np.repeat(np.arange(len(sets)), [len(some) for some in sets])
    rows, goods, units = pairs.bundles.entries(bids)
    entries = summed_entries(set_of_bid[rows], goods, units, width=len(pairs.goods))
    bundles = bundles_of(*entries, shape=(len(sets), len(pairs.goods)))
    return bundles, np.bincount(set_of_bid, market.values[bids]).astype(float)


def _won_sets(pairs: ExtendedPairs, winning: Ints) -> list[BidSet]:
    """The winning bids of each winner."""
    return [tuple(np.sort(winning[own]).tolist()) for own in groups(pairs.owners[winning])]


def _best_set(
    pairs: ExtendedPairs, bids: Ints, amounts: Floats, supply: Ints, deadline: Deadline
) -> tuple[BidSet, float]:
    """Among one buyer's `bids`, the set within `supply` that has the most of `amounts`, and the search's gap."""
    sets = feasible_sets(pairs, bids[amounts[bids] > 0], supply, FEW_SETS)
    if sets is not None:
        return max(sets, key=lambda some: sum(amounts.item(bid) for bid in some), default=()), 0.0
    buyer_alone = ExtendedPairs(
        buyers=(0,),
        goods=pairs.goods,
        owners=np.zeros_like(bids),
        bundles=pairs.bundles.take(bids),
        supply=supply.clip(min=1),
        side_constraints=SideConstraints(wins=pairs.wins[pairs.owners[bids[:1]]]),
    )
    result = OrBidSolver(Market(buyer_alone, amounts[bids]), deadline=deadline.with_grace)
    return tuple(bids[result.winning].tolist()), result.gap
