"""Iterative refinement of prices, for markets whose bids differ in size by more than a linear program can resolve.

A solver's tolerance is a share of the largest gain, so beside a huge bid it may leave a small buyer a loss that better
prices avoid. The cure is to solve again for a correction to the prices, in a far smaller unit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import won
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, unit_for

Pricer = Callable[[Alternatives, Floats | None, Floats | None], tuple[Floats, bool]]
"""From the constraints, prices near the answer and any caps, to prices and whether their search ended."""

_DOUBTFUL = 1e-5
"""In the program's units. A loss this small may be mostly the solver's tolerance."""
_REACH = 1e-3
"""In the same units: how far a correction may lower a price."""
_ROUNDING = 2.0**-52


@dataclass(frozen=True)
class _Residual(Alternatives):
    """The same constraints on an increase of the prices, where they are now violated by `remaining`."""

    remaining: Floats

    @cached_property
    def gains(self) -> Floats:
        return self.remaining


def refined_prices(rows: Alternatives, near: Floats | None, caps: Floats | None, pricer: Pricer) -> tuple[Floats, bool]:
    """What `pricer` gives, corrected for as long as the loss is so small that its tolerance might be the cause."""
    prices, proven = pricer(rows, near, caps)
    unit = unit_for(rows.gains)
    while proven and _is_doubtful(rows, prices, unit):
        base = (prices - _REACH * unit).clip(min=0)
        # Rows and caps keep no more room than the correction could use, or they would set the unit again.
        room = 4 * _REACH * unit * rows.pairs.sizes.max()
        residual = _residual(rows, base, room)
        if unit_for(residual.gains) >= unit:
            break
        unit = unit_for(residual.gains)
        payments = won(rows.pairs.bundles.costs(base), rows.allocation)
        caps_left = None if caps is None else (caps - payments).clip(0, room)
        increase, proven = pricer(residual, prices - base, caps_left)
        if proven:
            prices = base + increase
    return prices, proven


def _residual(rows: Alternatives, base: Floats, room: float) -> _Residual:
    violations = _beyond_rounding(rows, base)
    remaining = np.where(violations > -np.inf, violations.clip(min=-room), -np.inf)
    return _Residual(rows.pairs, rows.allocation, rows.offered, rows.held, remaining)


def _is_doubtful(rows: Alternatives, prices: Floats, unit: float) -> bool:
    return 0 < rows.worst(prices) < _DOUBTFUL * unit and bool(_beyond_rounding(rows, prices, times=16).max() > 0)


def _beyond_rounding(rows: Alternatives, prices: Floats, times: float = 1) -> Floats:
    """Each row's violation, less the rounding in its own numbers. The least worst would spread that to small rows."""
    costs = rows.pairs.bundles.costs(prices)
    own_sizes = won(np.abs(rows.held) + costs, rows.allocation)
    sizes = np.append(np.abs(rows.offered) + costs, np.zeros(len(own_sizes))) + own_sizes[rows.owners]
    return rows.violations_when(costs) - times * _ROUNDING * sizes
