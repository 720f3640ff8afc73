"""The independent parts of a market: groups of buyers who want no good in common."""

from typing import NamedTuple

import numpy as np

from celearn.market.pairs import ExtendedPairs, SideConstraints
from celearn.market.units import bundles_of
from noisy_markets.arrays import Ints, groups
from noisy_markets.markets import all_entries


class Part(NamedTuple):
    """Some `pairs`, and where their buyers, goods and pairs stand in the whole market."""

    pairs: ExtendedPairs
    buyers: Ints
    goods: Ints
    positions: Ints


def parts(pairs: ExtendedPairs) -> list[Part]:
    """The parts, smallest first, or the whole market if it has only one. Goods that nobody wants are in none."""
    return pairs.derived(_split) or [whole(pairs)]


def whole(pairs: ExtendedPairs) -> Part:
    """The market as one part."""
    return Part(pairs, np.arange(len(pairs.buyers)), np.arange(len(pairs.goods)), np.arange(len(pairs)))


def _split(pairs: ExtendedPairs) -> list[Part]:
    busiest = max(pairs.by_buyer, key=len)
    if len(pairs.bundles.union(busiest)) == len(pairs.goods):  # One buyer links all the goods.
        return []
    rows, goods, units = all_entries(pairs)
    labels = _components(pairs, pairs.owners[rows], goods)
    if len(np.unique(labels[labels >= 0])) <= 1:
        return []
    listed = np.flatnonzero(labels[pairs.owners] >= 0)
    pairs_by_part = groups(labels[pairs.owners[listed]])
    entries_by_part = groups(labels[pairs.owners[rows]])
    found = []
    for members, entries in zip(pairs_by_part, entries_by_part, strict=True):
        found.append(_part(pairs, listed[members], rows[entries], goods[entries], units[entries]))
    return sorted(found, key=lambda part: len(part.pairs))


def _part(pairs: ExtendedPairs, positions: Ints, rows: Ints, goods: Ints, units: Ints) -> Part:
    """The pairs at `positions`, whose entries are given, with their buyers and goods numbered afresh."""
    buyers, owners = np.unique(pairs.owners[positions], return_inverse=True)
    part_goods, columns = np.unique(goods, return_inverse=True)
    bundles = bundles_of(np.searchsorted(positions, rows), columns, units, shape=(len(positions), len(part_goods)))
    names = tuple(pairs.buyers[i] for i in buyers), tuple(pairs.goods[j] for j in part_goods)
    terms = SideConstraints(place_all=pairs.side_constraints.place_all)
    inner = ExtendedPairs(*names, owners, bundles, pairs.supply[part_goods], terms)
    return Part(inner, buyers, part_goods, positions)


def _components(pairs: ExtendedPairs, owners: Ints, mentions: Ints) -> Ints:
    """For each buyer, the least good that it is linked to, or −1 if it wants none. `owners[k]` wants `mentions[k]`.

    SciPy's `connected_components` does this too, but importing it takes longer than solving most markets.
    """
    good_labels = np.arange(len(pairs.goods))
    while True:
        # Each buyer takes the least label among its goods, and passes it on to the others.
        buyer_labels = np.full(len(pairs.buyers), len(pairs.goods))
        np.minimum.at(buyer_labels, owners, good_labels[mentions])
        if np.array_equal(buyer_labels[owners], good_labels[mentions]):
            return np.where(buyer_labels < len(pairs.goods), buyer_labels, -1)
        np.minimum.at(good_labels, good_labels[mentions], buyer_labels[owners])
        while not np.array_equal(good_labels[good_labels], good_labels):
            good_labels = good_labels[good_labels]
