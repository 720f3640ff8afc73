"""The features in which the spectrum models' values are exactly linear."""

from collections.abc import Callable

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.generators import NATIONAL, REGIONAL, gsvm_values, lsvm_values
from noisy_markets.markets import Market


def gsvm_features(market: Market, **_: int) -> list[Floats]:
    """For each buyer, a row of features for each bid. A GSVM value is linear in the buyer's base values for goods.

    Only the market's pairs are read, and not its values.
    """
    features = []
    for goods, bids in zip(_wanted_goods(market), market.pairs.by_buyer, strict=True):
        subset_sizes = np.bitwise_count(np.arange(2 ** len(goods)))
        within_limit = subset_sizes <= market.pairs.sizes[bids].max()
        features.append(gsvm_values(np.eye(len(goods)))[within_limit])
    return features


def lsvm_features(market: Market, *, columns: int = 6, **_: int) -> list[Floats]:
    """As `gsvm_features`, for LSVM. Its last buyer is the national one."""
    wanted = _wanted_goods(market)
    synergies = [REGIONAL] * (len(wanted) - 1) + [NATIONAL]
    return [
        lsvm_values(goods, np.eye(len(goods)), synergy, columns)
        for goods, synergy in zip(wanted, synergies, strict=True)
    ]


OWN_FEATURES: dict[str, Callable[..., list[Floats]]] = {"gsvm": gsvm_features, "lsvm": lsvm_features}
"""By generator: a function of a market and of the generator's parameters."""


def _wanted_goods(market: Market) -> list[Ints]:
    return [market.pairs.bundles.union(bids) for bids in market.pairs.by_buyer]
