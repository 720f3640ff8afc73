"""The independent parts of a market: groups of buyers, such that no good is wanted in two groups."""

from typing import NamedTuple

import numpy as np

from celearn.market.pairs import ExtendedPairs, SideConstraints
from celearn.market.units import bundles_of
from noisy_markets.arrays import Ints, groups
from noisy_markets.markets import all_entries


class Part(NamedTuple):
    """The `pairs` of one part, and the positions in the whole market of its buyers, its goods and its pairs."""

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
    """The parts, or none if there is only one. A list that held `pairs` itself could not be cached on them."""
    busiest = max(pairs.by_buyer, key=len)
    if len(pairs.bundles.union(busiest)) == len(pairs.goods):  # One buyer links all the goods.
        return []
    rows, goods, units = all_entries(pairs)
    labels = _components(pairs, pairs.owners[rows], goods)
    if len(np.unique(labels[labels >= 0])) <= 1:
        return []
    in_some_part = np.flatnonzero(labels[pairs.owners] >= 0)
    pairs_by_part = groups(labels[pairs.owners[in_some_part]])
    entries_by_part = groups(labels[pairs.owners[rows]])
    found = []
    for members, entries in zip(pairs_by_part, entries_by_part, strict=True):
        found.append(_part(pairs, in_some_part[members], rows[entries], goods[entries], units[entries]))
    return sorted(found, key=lambda part: len(part.pairs))


def _part(pairs: ExtendedPairs, positions: Ints, rows: Ints, goods: Ints, units: Ints) -> Part:
    """The pairs at `positions`, whose entries are given, with their buyers and goods numbered afresh.

    Reserves and several wins are not carried over. Callers rewrite those first, or use only the part's positions.
    """
    buyers, new_owners = np.unique(pairs.owners[positions], return_inverse=True)
    part_goods, new_goods = np.unique(goods, return_inverse=True)
    new_rows = np.searchsorted(positions, rows)
    part_pairs = ExtendedPairs(
        buyers=tuple(pairs.buyers[i] for i in buyers),
        goods=tuple(pairs.goods[j] for j in part_goods),
        owners=new_owners,
        bundles=bundles_of(new_rows, new_goods, units, shape=(len(positions), len(part_goods))),
        supply=pairs.supply[part_goods],
        side_constraints=SideConstraints(place_all=pairs.side_constraints.place_all),
    )
    return Part(part_pairs, buyers, part_goods, positions)


def _components(pairs: ExtendedPairs, buyers: Ints, goods: Ints) -> Ints:
    """Connected components, by label propagation, of the graph with an edge from each `buyers[k]` to `goods[k]`.

    A buyer's label is the least good that it is linked to, or −1 if it wants none. SciPy's `connected_components` does
    this too, but importing it takes longer than solving most markets.
    """
    no_label = len(pairs.goods)
    good_labels = np.arange(len(pairs.goods))
    while True:
        # Each buyer takes the least label among its goods.
        buyer_labels = np.full(len(pairs.buyers), no_label)
        np.minimum.at(buyer_labels, buyers, good_labels[goods])
        if np.array_equal(buyer_labels[buyers], good_labels[goods]):
            return np.where(buyer_labels == no_label, -1, buyer_labels)
        # A label is itself a good, the root of a tree. Hook each root to its buyers' least label; compress the paths.
        np.minimum.at(good_labels, good_labels[goods], buyer_labels[buyers])
        while not np.array_equal(good_labels[good_labels], good_labels):
            good_labels = good_labels[good_labels]
