"""Iterative refinement of prices, for markets whose bids differ in size by more than a linear program can resolve.

A solver's tolerance is a share of the largest gain, so beside a huge bid it may leave a small buyer a loss that better
prices avoid. So the program is solved again for a correction to the prices, in a far smaller unit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import won
from celearn.welfare.solver import Priced
from noisy_markets.arrays import Floats, unit_for
from noisy_markets.um_constraints import UMConstraints

Pricer = Callable[[UMConstraints, Floats | None, Floats | None], Priced]
"""From the constraints, prices near the answer and any caps, to prices."""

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


def refined_prices(constraints: UMConstraints, near: Floats | None, caps: Floats | None, pricer: Pricer) -> Priced:
    """What `pricer` gives, corrected for as long as the UM loss is so small that its tolerance might be the cause."""
    prices, proven = pricer(constraints, near, caps)
    unit = unit_for(constraints.gains)
    if not 0 < constraints.worst(prices) < _DOUBTFUL * unit:  # The usual case, and quicker to test.
        return Priced(prices, proven)
    while proven and 0 < _worst_beyond_rounding(constraints, prices) < _DOUBTFUL * unit:
        # Prices in a program are from 0 up. So the correction is an increase from a base just under the prices.
        base = (prices - _REACH * unit).clip(min=0)
        # Rows and caps keep only a few times the room that the correction could use, or they would set the unit again.
        room = 4 * _REACH * unit * constraints.pairs.sizes.max()
        residual = _residual(constraints, base, room)
        finer_unit = unit_for(residual.gains)
        if finer_unit >= unit:
            break
        unit = finer_unit
        base_payments = won(constraints.pairs.bundles.costs(base), constraints.allocation)
        caps_left = None if caps is None else (caps - base_payments).clip(0, room)
        increase, proven = pricer(residual, prices - base, caps_left)
        if proven:
            prices = base + increase
    return Priced(prices, proven)


def _residual(constraints: UMConstraints, base: Floats, room: float) -> _Residual:
    """The constraints on an increase from the prices `base`, in which no row has more than `room` to spare.

    Each row is excused its own rounding, or the least worst violation would spread that to the small rows.
    """
    rounding = _rounding_by_row(constraints, base)
    remaining = (constraints.violations(base) - rounding).clip(min=-room)
    remaining[rounding > room] = -room  # The correction is too small to show in such large numbers.
    remaining[constraints.gains == -np.inf] = -np.inf
    return _Residual(constraints.pairs, constraints.allocation, constraints.offered, constraints.held, remaining)


def _worst_beyond_rounding(constraints: UMConstraints, prices: Floats) -> float:
    excused = _MARGIN * _rounding_by_row(constraints, prices)
    return float((constraints.violations(prices) - excused).max())


def _rounding_by_row(constraints: UMConstraints, prices: Floats) -> Floats:
    """One last digit of the values and costs that each row compares."""
    costs = constraints.pairs.bundles.costs(prices)
    held_sizes = won(np.abs(constraints.held) + costs, constraints.allocation)
    offered_sizes = np.append(np.abs(constraints.offered) + costs, np.zeros(len(held_sizes)))  # Walking away is 0.
    return np.asarray(_ROUNDING * (offered_sizes + held_sizes[constraints.owners]))
