"""Pricing many seats through a small market that has the same equilibrium prices."""

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.market import NOTHING, Market, Pairs
from celearn.market.bundles import Bundles
from celearn.support.arrays import Bools, Floats, Ints


def one_holder_each(values: Floats, holds: Bools, wins: Floats | Ints, supply: Ints) -> Alternatives:
    """The constraints on prices when every bid is one good. Both tables have a row for each buyer.

    A buyer is content if no single swap, drop or addition helps it. For each move, only the holder who gains most
    matters. So one stand-in holds each good, and a last one speaks for all who could still win more.
    """
    goods = len(supply)
    offered = np.where(holds, -np.inf, values)
    table = np.full((goods + 1, goods), -np.inf)
    for good in np.flatnonzero(holds.any(axis=0)):
        holders = np.flatnonzero(holds[:, good])
        own = values[holders, good]
        table[good] = own.min() + (offered[holders] - own[:, None]).max(axis=0)
        table[good, good] = own.min()
    table[goods] = offered[holds.sum(axis=1) < wins].max(axis=0, initial=-np.inf)
    owners, columns = np.nonzero(np.isfinite(table))
    bundles = Bundles.of(np.arange(len(owners)), columns, shape=(len(owners), goods))
    stock = np.where(holds.sum(axis=0) == supply, 1, 2)
    pairs = Pairs(tuple(range(goods + 1)), tuple(range(goods)), owners, bundles, stock)
    allocation = np.full(goods + 1, NOTHING)
    allocation[owners[owners == columns]] = np.flatnonzero(owners == columns)
    return Alternatives.of(Market(pairs, table[owners, columns]), allocation)
