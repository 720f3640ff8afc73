"""The sets of bids that one buyer could win together, if it has several wins (OR bids, up to a capacity)."""

import operator

import numpy as np

from celearn.market.pairs import ExtendedPairs
from noisy_markets.arrays import Floats, Ints

BidSet = tuple[int, ...]
"""The positions of some bids of one buyer."""


def capacity_among(pairs: ExtendedPairs, bids: Ints) -> int:
    """How many of these bids, which are one buyer's, that buyer may win."""
    capacity = pairs.wins[pairs.owners[bids]].max(initial=0)
    return int(min(capacity, len(bids)))


def knapsack(pairs: ExtendedPairs, bids: Ints, supply: Ints) -> tuple[Ints, Ints]:
    """One buyer's bids as items for a knapsack: a row of weights for each bid, and a row of limits on their sums.

    There is a column for each good that the bids want. A last column counts the bids against the buyer's capacity.
    """
    rows, goods, units = pairs.bundles.entries(bids)
    wanted_goods, columns = np.unique(goods, return_inverse=True)
    weights = np.zeros((len(bids), len(wanted_goods) + 1), dtype=np.intp)
    weights[rows, columns] = units
    weights[:, -1] = 1
    limits = np.append(supply[wanted_goods], capacity_among(pairs, bids))
    return weights, limits


def feasible_sets(pairs: ExtendedPairs, bids: Ints, supply: Ints, most: int) -> list[BidSet] | None:
    """Every non-empty set of one buyer's `bids` that it could win from `supply`. None if there are more than `most`."""
    if len(bids) == 0:
        return []
    if len(bids) > most:
        return None
    weights, limits = knapsack(pairs, bids, supply)
    sets: list[BidSet] = [()]
    room_by_set = limits[None]
    for bid, weight in zip(bids.tolist(), weights, strict=True):
        fitting = np.flatnonzero((room_by_set >= weight).all(axis=1))
        sets += [(*sets[k], bid) for k in fitting.tolist()]
        room_by_set = np.vstack([room_by_set, room_by_set[fitting] - weight])
        if len(sets) - 1 > most:
            return None
    return sets[1:]


def best_set_value(pairs: ExtendedPairs, bids: Ints, values: Floats, supply: Ints) -> float:
    """The most that any of the `feasible_sets` is worth. Each of the `bids` must fit in `supply` by itself."""
    capacity = capacity_among(pairs, bids)
    if pairs.bundles.are_singletons or capacity <= 1:  # Then no two bids compete for a good, and the highest win.
        bid_values = values[bids[pairs.sizes[bids] > 0]].clip(min=pairs.outside_option)
        highest_first = np.sort(bid_values)[::-1]
        return float(highest_first[:capacity].sum())

    # Dynamic programming. Of the sets that leave the same room, only the best is kept.
    weights, limits = knapsack(pairs, bids, supply)
    best_by_room = {tuple(limits.tolist()): 0.0}
    for weight, value in zip(weights.tolist(), values[bids].tolist(), strict=True):
        for room, total in list(best_by_room.items()):
            room_after = tuple(map(operator.sub, room, weight))
            if min(room_after) >= 0:
                best_by_room[room_after] = max(best_by_room.get(room_after, 0.0), total + value)
    return max(best_by_room.values())
