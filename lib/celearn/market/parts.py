"""The independent parts of a market: groups of buyers who want no good in common."""

from typing import NamedTuple

import numpy as np

from celearn.market.bundles import Bundles
from celearn.market.pairs import NOTHING, Allocation, Pairs, all_entries, wanted_goods
from celearn.support.arrays import Ints, groups


class Part(NamedTuple):
    """Some `pairs`, and where their buyers, goods and pairs stand in the whole market."""

    pairs: Pairs
    buyers: Ints
    goods: Ints
    positions: Ints

    def inside(self, allocation: Allocation) -> Allocation:
        """The whole market's `allocation` as this part numbers it."""
        own = allocation[self.buyers]
        return np.where(own == NOTHING, NOTHING, np.searchsorted(self.positions, own))


def parts(pairs: Pairs) -> list[Part]:
    """The parts, smallest first, or the whole market if it has only one. Goods that nobody wants are in none."""
    whole = Part(pairs, np.arange(len(pairs.buyers)), np.arange(len(pairs.goods)), np.arange(len(pairs)))
    return pairs.derived(_split) or [whole]


def is_split(pairs: Pairs) -> bool:
    """Whether there are several parts."""
    return bool(pairs.derived(_split))


def _split(pairs: Pairs) -> list[Part]:
    if len(pairs.bundles.union(max(pairs.by_buyer, key=len))) == len(pairs.goods):
        return []
    wanted = pairs.derived(wanted_goods)
    labels = _components(wanted, len(pairs.goods))
    if len(np.unique(labels[labels >= 0])) <= 1:
        return []
    rows, goods, units = all_entries(pairs)
    listed = np.flatnonzero(labels[pairs.owners] >= 0)
    found = []
    for which, cells in zip(groups(labels[pairs.owners[listed]]), groups(labels[pairs.owners[rows]]), strict=True):
        positions = listed[which]
        buyers, owners = np.unique(pairs.owners[positions], return_inverse=True)
        own_goods, columns = np.unique(goods[cells], return_inverse=True)
        shape = (len(positions), len(own_goods))
        bundles = Bundles.of(np.searchsorted(positions, rows[cells]), columns, units[cells], shape=shape)
        names = tuple(pairs.buyers[i] for i in buyers), tuple(pairs.goods[j] for j in own_goods)
        found.append(Part(Pairs(*names, owners, bundles, pairs.supply[own_goods]), buyers, own_goods, positions))
    return sorted(found, key=lambda part: len(part.pairs))


def _components(wanted: list[Ints], goods: int) -> Ints:
    """For each buyer, the least good that it is linked to, or −1 if it wants none."""
    counts = np.array(list(map(len, wanted)))
    flat, starts, labels = np.concatenate(wanted), (np.cumsum(counts) - counts)[counts > 0], np.arange(goods)
    result = np.full(len(wanted), -1)
    while len(flat):
        result[counts > 0] = np.minimum.reduceat(labels[flat], starts)
        if np.array_equal(least := np.repeat(result, counts), labels[flat]):
            break
        np.minimum.at(labels, labels[flat], least)
        while not np.array_equal(jumped := labels[labels], labels):
            labels = jumped
    return result
