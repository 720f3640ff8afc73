"""Two bounds, a price rule and a noise, which sweep.yaml names. They need only the paper's library."""

import numpy as np

from noisy_markets.markets import NOTHING
from noisy_markets.welfare import solver_for


def bound(market, positions):
    """A tenth above each submarket's best welfare, as an approximate solver might give."""
    return 1.1 * solver_for(market).submarkets(positions)


def halved(market, positions):
    """Half of each submarket's best welfare. That is no upper bound, so it prunes winners."""
    return 0.5 * solver_for(market).submarkets(positions)


def rule(market, allocation):
    """Each winner pays its estimated value, spread evenly over its goods."""
    prices = np.zeros(len(market.pairs.goods))
    for position in allocation[allocation != NOTHING]:
        goods = [market.pairs.goods.index(good) for good in market.pairs.goods_at(position)]
        prices[goods] = market.values[position] / len(goods)
    return prices


def coin(rng, shape, width):
    """Every sample is as far off as the width allows, up or down."""
    return rng.choice([-width / 2, width / 2], size=shape)
