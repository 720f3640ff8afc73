"""Random intervals around a market's values, and random allocations to certify on them."""

from typing import NamedTuple

import numpy as np

from celearn import Intervals, Market
from helpers import reference


class Case(NamedTuple):
    intervals: Intervals
    allocation: dict
    worst: Market
    """The market within the intervals that suits the allocation least."""


def random_intervals(market, rng):
    is_listed = market.pairs.sizes > 0
    below, above = np.where(is_listed, rng.choice([0, 0.3, 1.0], (2, len(is_listed))), 0.0)
    return Intervals(market, market.values - below, market.values + above, delta=0.1)


def random_case(market, seed):
    rng = np.random.default_rng(seed)
    intervals = random_intervals(market, rng)
    bids = [(buyer, bundle, value) for buyer, bundle, value in market.bids() if bundle]
    options = list(reference.allocations(bids, market.supply))
    chosen = {buyer: bundle for buyer, bundle, _ in options[rng.integers(len(options))]}
    allocation = {buyer: chosen.get(buyer, market.pairs.frozen(())) for buyer in market.pairs.buyers}
    is_held = np.array([allocation[buyer] == bundle for buyer, bundle in market.pairs])
    worst = Market(market.pairs, np.where(is_held, intervals.lower, intervals.upper))
    return Case(intervals, allocation, worst)
