"""Several wins. Prices and losses are those of a market whose bundles are sets of one buyer's bids.

With one win each, a market is its own market of sets, and so has none to add.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from celearn.market import NOTHING, Allocation, Market, Pairs
from celearn.market.units import bundles_of, first_positions
from celearn.support.deadline import Deadline
from celearn.welfare.wins import SeveralWins
from noisy_markets.arrays import Floats, Ints, groups
from noisy_markets.markets import as_allocation

BidSet = tuple[int, ...]
"""The positions of some bids of one buyer."""
_MOST_SETS = 4096
_MOST_SETS_IN_ALL = 100_000


def listed_sets(pairs: Pairs, *, or_single_goods: bool = False) -> tuple[list[BidSet], list[int]]:
    """All the sets that each buyer could win, and the buyers with too many. Those may list their single goods.

    Their larger bids stay out, since some set that is not listed may offer more for the same goods.
    """
    most = min(_MOST_SETS, _MOST_SETS_IN_ALL // len(pairs.buyers))
    sets: list[BidSet] = []
    unlisted = []
    for buyer, bids in enumerate([] if pairs.terms.wins is None else pairs.by_buyer):
        found = _sets_of(pairs, bids, pairs.supply, most)
        if found is None:
            unlisted.append(buyer)
            found = [(bid,) for bid in bids[pairs.sizes[bids] == 1].tolist()] if or_single_goods else []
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
        picked, _ = _best_set(pairs, pairs.by_buyer[pairs.owners[own[0]]], market.values, holdings, deadline)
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


def _won_sets(pairs: Pairs, winning: Ints) -> list[BidSet]:
    return [tuple(np.sort(winning[own]).tolist()) for own in groups(pairs.owners[winning])]


def _best_set(pairs: Pairs, bids: Ints, amounts: Floats, supply: Ints, deadline: Deadline) -> tuple[BidSet, float]:
    """Among one buyer's `bids`, the set within `supply` that has the largest total, and the gap."""
    bids = bids[amounts[bids] > 0]
    if len(bids) == 0:
        return (), 0.0
    wins = _wins(pairs, bids)
    if pairs.bundles.sole_goods is not None:
        return tuple(np.sort(bids[np.argsort(-amounts[bids], kind="stable")[:wins]]).tolist()), 0.0
    rows, goods, units = pairs.bundles.entries(bids)
    bids = np.delete(bids, rows[units > supply[goods]])
    sets = _sets_of(pairs, bids, supply, _MOST_SETS)
    if sets is not None:
        amount_of = dict(zip(bids.tolist(), amounts[bids].tolist(), strict=True))
        return max(sets, key=lambda some: sum(map(amount_of.__getitem__, some)), default=()), 0.0
    alone = Pairs((0,), pairs.goods, np.zeros_like(bids), pairs.bundles.take(bids), supply.clip(min=1))
    found = SeveralWins(Market(alone, amounts[bids]), np.array([wins]), "auto", deadline.with_grace)
    return tuple(bids[found.winning].tolist()), found.gap


def _sets_of(pairs: Pairs, bids: Ints, supply: Ints, most: int) -> list[BidSet] | None:
    """Every set of one buyer's `bids` that it could win from `supply`, or None if there are more than `most`."""
    if not 0 < len(bids) <= most:
        return None if len(bids) else []
    rows, goods, units = pairs.bundles.entries(bids)
    wanted, columns = np.unique(goods, return_inverse=True)
    needs = np.zeros((len(bids), len(wanted) + 1), dtype=np.intp)
    needs[rows, columns], needs[:, -1] = units, 1  # Each bid also takes one of the wins.
    sets: list[BidSet] = [()]
    left = np.append(supply[wanted], _wins(pairs, bids))[None]
    for bid, need in zip(bids.tolist(), needs, strict=True):
        fitting = np.flatnonzero((left >= need).all(axis=1))
        sets += [(*sets[k], bid) for k in fitting.tolist()]
        left = np.vstack([left, left[fitting] - need])
        if len(sets) > most + 1:
            return None
    return sets[1:]


def _wins(pairs: Pairs, bids: Ints) -> int:
    """How many of these bids their buyer may win."""
    assert pairs.terms.wins is not None
    return int(min(pairs.terms.wins[pairs.owners[bids[0]]], len(bids)))
