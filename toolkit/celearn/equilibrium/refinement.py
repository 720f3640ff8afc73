"""Iterative refinement of prices, for markets whose bids differ in size by more than a linear program can resolve.

A solver's tolerance is a share of the largest gain, so beside a huge bid it may leave a small buyer a loss that better
prices avoid. The cure is to solve again for a correction to the prices, in a far smaller unit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import won
from noisy_markets.arrays import Floats, unit_for
from noisy_markets.um_constraints import UMConstraints

Pricer = Callable[[UMConstraints, Floats | None, Floats | None], tuple[Floats, bool]]
"""From the constraints, prices near the answer and any caps, to prices and whether their search ended."""

_DOUBTFUL = 1e-5
"""In the program's units. A loss this small may be mostly the solver's tolerance."""
_REACH = 1e-3
"""In the same units: how far a correction may lower a price."""
_ROUNDING = 2.0**-52
_MARGIN = 16
"""A violation of up to this many last digits needs no correction."""


@dataclass(frozen=True)
class _Residual(UMConstraints):
    """The same constraints on an increase of the prices, where they are now violated by `remaining`."""

    remaining: Floats

    @cached_property
    def gains(self) -> Floats:
        return self.remaining


def refined_prices(
    rows: UMConstraints, near: Floats | None, caps: Floats | None, pricer: Pricer
) -> tuple[Floats, bool]:
    """What `pricer` gives, corrected for as long as the loss is so small that its tolerance might be the cause."""
    prices, proven = pricer(rows, near, caps)
    unit = unit_for(rows.gains)
    if not 0 < rows.worst(prices) < _DOUBTFUL * unit:
        return prices, proven
    while proven and 0 < _worst_beyond_rounding(rows, prices) < _DOUBTFUL * unit:
        base = (prices - _REACH * unit).clip(min=0)
        # Rows and caps keep only a few times the room that the correction could use, or they would set the unit again.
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


def _residual(rows: UMConstraints, base: Floats, room: float) -> _Residual:
    """Each row is excused its own rounding, or the least worst violation would spread that to the small rows."""
    rounding = _rounding_by_row(rows, base)
    remaining = (rows.violations(base) - rounding).clip(min=-room)
    remaining[rounding > room] = -room  # The correction is too small to show in such large numbers.
    remaining[rows.gains == -np.inf] = -np.inf
    return _Residual(rows.pairs, rows.allocation, rows.offered, rows.held, remaining)


def _worst_beyond_rounding(rows: UMConstraints, prices: Floats) -> float:
    return float((rows.violations(prices) - _MARGIN * _rounding_by_row(rows, prices)).max())


def _rounding_by_row(rows: UMConstraints, prices: Floats) -> Floats:
    """One last digit of the values and costs that each row compares."""
    costs = rows.pairs.bundles.costs(prices)
    own_sizes = won(np.abs(rows.held) + costs, rows.allocation)
    sizes = np.append(np.abs(rows.offered) + costs, np.zeros(len(own_sizes))) + own_sizes[rows.owners]
    return np.asarray(_ROUNDING * sizes)
