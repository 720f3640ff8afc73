"""What intervals on the values prove about an outcome's true UM loss. docs/guarantee.md has the proof."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.linear import balanced_prices
from celearn.equilibrium.sale import Sale, sale
from celearn.evidence.intervals import Intervals
from celearn.market import NOTHING, Allocation, Name
from celearn.market.naming import locate, price_vector
from celearn.support.arrays import Floats
from celearn.support.errors import require
from celearn.welfare import solver_for


class Certificate(NamedTuple):
    """The outcome's true loss is at most `certified_loss`. With its allocation, no linear prices beat `floor`."""

    certified_loss: float
    floor: float


@dataclass(frozen=True, kw_only=True)
class CertifiedOutcome(Sale):
    """A sale at estimated values, whose certificate holds with probability 1 − `delta`."""

    certified_loss: float
    floor: float
    delta: float

    def meets(self, target_loss: float) -> bool:
        """Whether the certified loss is within `target_loss` of the floor."""
        return self.certified_loss <= self.floor + target_loss


def at_worst(intervals: Intervals, allocation: Allocation) -> Alternatives:
    """Every alternative at its upper end, against the buyer's own bundle at its lower end."""
    return Alternatives(intervals.estimates.pairs, allocation, offered=intervals.upper, held=intervals.lower)


def loss_floor(intervals: Intervals, allocation: Allocation, near: Floats) -> float:
    """The least worst violation with the ends swapped. The search starts from the prices `near`."""
    at_best = Alternatives(intervals.estimates.pairs, allocation, offered=intervals.lower, held=intervals.upper)
    return at_best.worst(near) and at_best.worst(balanced_prices(at_best, near=near))


def best_outcome(
    intervals: Intervals, allocation: Allocation | None = None, near: Floats | None = None
) -> CertifiedOutcome:
    """The estimated optimum, or `allocation`, at the prices with the least certified loss."""
    market = intervals.estimates
    allocation = solver_for(market).allocation if allocation is None else allocation
    alternatives = at_worst(intervals, allocation)
    prices = balanced_prices(alternatives, near=near)
    return CertifiedOutcome(
        **vars(sale(market, allocation, market.pairs.bundles.costs(prices), prices)),
        certified_loss=alternatives.worst(prices),
        floor=loss_floor(intervals, allocation, prices),
        delta=intervals.delta,
    )


def certify(
    intervals: Intervals, allocation: Mapping[Name, Collection[Name]], prices: Mapping[Name, float]
) -> Certificate:
    """The certificate of any outcome with linear prices, however it was chosen."""
    pairs = intervals.estimates.pairs
    require(
        np.shape(intervals.lower) == np.shape(intervals.upper) == (len(pairs),)
        and bool(np.all(intervals.lower <= intervals.upper)),
        "the intervals need one lower end and one upper end, no smaller, for each pair",
    )
    positions, amounts = locate(pairs, allocation), price_vector(pairs, prices)
    sold = pairs.sold(positions)
    require(
        pairs.sizes[positions[positions != NOTHING]].sum() == sold.sum(), "the allocation gives a good to two buyers"
    )
    require(bool(np.all(np.isfinite(amounts) & (amounts >= 0))), "prices must be finite and at least 0")
    return Certificate(at_worst(intervals, positions).worst(amounts), loss_floor(intervals, positions, amounts * sold))
