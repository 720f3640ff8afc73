"""A researcher's bound and price rule. Each gets copies, so that it cannot change what the run goes on with."""

from collections.abc import Callable
from typing import Any

import numpy as np

from experiments import own_code
from experiments.own_code import OwnFunction
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import require
from noisy_markets.markets import Allocation, Market


def own_bound(own: OwnFunction) -> Callable[[Market, Ints], Floats]:
    """The function as the library's `eap` takes it."""
    function = _loaded(own, ["market", "positions"])

    def bound(market: Market, positions: Ints) -> Floats:
        if len(positions) == 0:  # A budget of 0.
            return np.zeros(0)
        with own_code.blaming(own["entry"], own):
            bounds = np.asarray(function(_copy(market), positions.copy()))
            are_numbers = bounds.shape in ((), positions.shape) and bounds.dtype.kind in "fiu"
            require(
                are_numbers and bool(np.all(bounds > -np.inf)),
                f"{own['name']} must return a number for each of the {len(positions):,} positions, and no NaN or −∞",
            )
        return bounds

    return bound


def own_price_rule(own: OwnFunction) -> Callable[[Market, Allocation], Floats]:
    """The function, with its prices checked."""
    function = _loaded(own, ["market", "allocation"])

    def rule(market: Market, allocation: Allocation) -> Floats:
        goods = len(market.pairs.goods)
        with own_code.blaming(own["entry"], own):
            prices = np.asarray(function(_copy(market), allocation.copy()))
            are_numbers = prices.shape == (goods,) and prices.dtype.kind in "fiu"
            require(
                are_numbers and bool(np.all((prices >= 0) & (prices < np.inf))),
                f"{own['name']} must return an array of {goods} prices, one for each good, each finite and from 0 up",
            )
        return prices.astype(float)

    return rule


def _loaded(own: OwnFunction, parameters: list[str]) -> Callable[..., Any]:
    with own_code.blaming(own["entry"], own):
        function = own_code.load(own)
        own_code.check_signature(function, own["name"], parameters, {})
    return function


def _copy(market: Market) -> Market:
    return type(market)(market.pairs, market.values.copy())
