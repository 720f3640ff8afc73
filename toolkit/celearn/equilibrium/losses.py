"""The one judge of an outcome: what each buyer, and the seller, would gain by choosing freely under the terms."""

import numpy as np

from celearn.market import NOTHING, Allocation, Market, Pairs
from celearn.terms.rewrite import Rewrite
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, rounding

_ROUNDING = 2e-11


def buyers_losses(pairs: Pairs, lower: Floats, upper: Floats, allocation: Allocation, costs: Floats) -> Floats:
    """The most that each buyer would gain, if each pair's value is from `lower` to `upper`. All is in the user's units.

    In a placing nobody may walk away, and those left out have no say.
    """
    if pairs.terms.lower_is_better:
        lower, upper = -upper, -lower
    gains = Alternatives(pairs, allocation, offered=upper, held=lower).violations_when(costs)
    by_moving = pairs.best_by_buyer(gains[: len(pairs)], least=0.0)
    if pairs.terms.place_all:
        return np.where(allocation == NOTHING, 0.0, by_moving)
    return np.maximum(by_moving, gains[len(pairs) :])


def sellers_loss(pairs: Pairs, allocation: Allocation, prices: Floats) -> float:
    """The seller would sell what is left and priced above its reserve, and keep what is below."""
    margins = prices if pairs.terms.reserve is None else prices - pairs.terms.reserve
    unsold = pairs.unsold(allocation)
    return float(np.where(margins >= 0, margins * unsold, -margins * (pairs.supply - unsold)).sum())


def losses_beyond_rounding(market: Market, allocation: Allocation, costs: Floats, rewrite: Rewrite) -> Floats:
    """Each buyer's loss at known values, or 0 where every gain is rounding in the numbers that it compares."""
    pairs, values = market.pairs, market.values
    slack = rounding(np.abs(values) + np.abs(costs) + abs(rewrite.bonus), _ROUNDING)
    is_real = buyers_losses(pairs, values + slack, values - slack, allocation, costs) > 0
    if not is_real.any():
        return np.zeros(len(allocation))
    return np.where(is_real, buyers_losses(pairs, values, values, allocation, costs), 0.0)
