"""Random auctions so small that every set of their bids can be tried."""

import numpy as np

from celearn import Market
from celearn.welfare.packing import Packing


def auction(rng, units):
    supply = {good: int(rng.integers(1, units + 1)) for good in range(6)}
    bids = {}
    for _ in range(rng.integers(1, 13)):
        goods = np.unique(rng.integers(6, size=rng.integers(1, 4))).tolist()
        bundle = tuple((good, int(rng.integers(1, supply[good] + 1))) for good in goods)
        bids[int(rng.integers(8)), bundle] = float(rng.integers(9))
    return Market.from_bids([(buyer, dict(bundle), value) for (buyer, bundle), value in bids.items()], supply=supply)


def brute_force(market):
    packing = Packing.of(market)
    needs = np.zeros((len(packing.bids), len(packing.capacity)))
    needs[packing.columns, packing.rows] = packing.amounts
    subsets = (np.arange(2 ** len(needs))[:, None] >> np.arange(len(needs))) & 1
    return (subsets @ packing.values)[(subsets @ needs <= packing.capacity).all(axis=1)].max()
