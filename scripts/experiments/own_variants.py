"""A researcher's bound and price rule. Each gets copies, so that it cannot change what the run goes on with."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from experiments import own_code
from experiments.own_code import OwnFunction
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import require
from noisy_markets.markets import Allocation, Market
from noisy_markets.welfare import Solver, solver_for

_SOLVER_TOLERANCE = 1e-6
"""A bound that comes from a linear program may be too low by about this share of the best welfare."""


@dataclass
class BoundChecks:
    """In how many calls a bound was too low, and how long it took to check them all."""

    failures: int = 0
    seconds: float = 0.0


class OwnBound:
    """A researcher's bound, as the library's `eap` takes it. Each call's likeliest failure is checked exactly.

    A bound that is too low need not prune a winner, since noise is often far below its range. So a count of the pruned
    winners alone would miss it.
    """

    def __init__(self, own: OwnFunction, solver_for: Callable[[Market], Solver] = solver_for) -> None:
        self._own = own
        self._function = own_code.load_checked(own, ["market", "positions"], {})
        self._solver_for = solver_for
        self._checks = BoundChecks()

    def __call__(self, market: Market, positions: Ints) -> Floats:
        if len(positions) == 0:  # A budget of 0.
            return np.zeros(0)
        with own_code.blaming(self._own["entry"], self._own):
            bounds = np.asarray(self._function(_copy(market), positions.copy()))
            are_numbers = bounds.shape in ((), positions.shape) and bounds.dtype.kind in "fiu"
            require(
                are_numbers and bool(np.all(bounds > -np.inf)),
                f"{self._own['name']} must return a number for each of the {len(positions):,} positions, "
                "and no NaN or −∞",
            )
        start = time.perf_counter()
        if self._is_too_low(market, positions, np.broadcast_to(bounds, positions.shape)):
            self._checks.failures += 1
        self._checks.seconds += time.perf_counter() - start
        return bounds

    def take_checks(self) -> BoundChecks:
        """The checks since this was last called."""
        checks = self._checks
        self._checks = BoundChecks()
        return checks

    def _is_too_low(self, market: Market, positions: Ints, bounds: Floats) -> bool:
        """A solver may give only upper bounds on the submarkets, so the likeliest failure is solved outright."""
        best = self._solver_for(market)
        suspect = np.argmax(best.submarkets(positions) - bounds)
        values = np.where(market.pairs.compatible_with(positions[suspect]), market.values, 0.0)
        submarket = self._solver_for(Market(market.pairs, values))
        return bool(bounds[suspect] < submarket.welfare - _SOLVER_TOLERANCE * best.welfare)


def own_price_rule(own: OwnFunction) -> Callable[[Market, Allocation], Floats]:
    """The function, with its prices checked."""
    function = own_code.load_checked(own, ["market", "allocation"], {})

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


def _copy(market: Market) -> Market:
    return type(market)(market.pairs, market.values.copy())
