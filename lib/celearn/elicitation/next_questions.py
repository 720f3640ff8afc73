"""Which questions to ask next. Any plan keeps the guarantee; docs/guarantee.md shows that this one ends."""

from dataclasses import dataclass

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.linear import balanced_prices
from celearn.evidence.certificate import at_worst, loss_floor
from celearn.evidence.intervals import Intervals
from celearn.market import NOTHING, Allocation, won
from celearn.support.arrays import Floats, Ints
from celearn.welfare import solver_for

FIRST_BATCH = 16
LEAST_GROWTH = 1.1
MOST_GROWTH = 3.0
_OWN_SHARE = 1 / 3
"""The part of a row's room that the buyer's own bundle may use: there is one of it, and many alternatives."""


@dataclass(frozen=True)
class Plan:
    """Ask `counts[k]` more times about `positions[k]`. With nothing to ask, the outcome meets the target."""

    allocation: Allocation
    prices: Floats
    positions: Ints
    counts: Ints
    excess: float
    """The certified loss above the floor, at `prices`."""


def plan_queries(intervals: Intervals, counts: Floats, target_loss: float) -> Plan:
    """Price the estimated market with the widest margin, and narrow the intervals that spoil its certificate."""
    market = intervals.estimates
    allocation = solver_for(market).allocation
    estimated = Alternatives.of(market, allocation)
    prices = balanced_prices(estimated)
    violations = estimated.violations(prices)
    least = float(violations.max(initial=0.0))
    floor = loss_floor(intervals, allocation, prices) if least > market.tolerance else 0.0
    certified = at_worst(intervals, allocation).violations(prices)
    excess = float(certified.max(initial=0.0)) - floor
    shrink = np.zeros(len(counts))
    if excess > target_loss:
        above, below = intervals.upper - market.values, market.values - intervals.lower
        # Half of the target goes to lifting the floor towards `least`, and whatever that leaves to the top.
        level = max(floor, least - target_loss / 2) + target_loss
        rows = np.flatnonzero(certified > level)
        shrink = _shrinkage(estimated, rows, level - violations[rows], offered=above, held=below)
        if floor < least - target_loss / 2:
            rows = np.flatnonzero(violations >= least - target_loss / 100)
            room = np.full(len(rows), target_loss / 2)
            shrink = np.maximum(shrink, _shrinkage(estimated, rows, room, offered=below, held=above))
    positions = np.flatnonzero(shrink > 1)
    # A radius falls no faster than 1 / count, so this growth does not overshoot.
    grown = np.ceil(counts[positions] * np.clip(shrink[positions], LEAST_GROWTH, MOST_GROWTH))
    more = (np.maximum(grown, FIRST_BATCH) - counts[positions]).astype(np.intp)
    return Plan(allocation, prices, positions, more, excess)


def _shrinkage(estimated: Alternatives, rows: Ints, room: Floats, *, offered: Floats, held: Floats) -> Floats:
    """By what factor each pair's radius must shrink for both radii of each row to fit in its `room`."""
    allocation, owners = estimated.allocation, estimated.owners[rows]
    allowed = np.full(len(allocation), np.inf)
    np.minimum.at(allowed, owners, _OWN_SHARE * room)
    own = won(held, allocation)
    shrink = np.zeros(len(offered))
    listed = rows < len(offered)
    shrink[rows[listed]] = offered[rows[listed]] / (room - np.minimum(own, allowed)[owners])[listed]
    winners = allocation != NOTHING
    shrink[allocation[winners]] = (own / allowed)[winners]
    return shrink
