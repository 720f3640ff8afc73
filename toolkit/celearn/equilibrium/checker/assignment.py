"""The UM condition in an assignment, which is envy-freeness.

Each bid is for one unit of one good. A buyer may not walk away, so its only deviation is to swap goods that it holds,
one for one, for other goods that it listed.
"""

import math
from typing import NamedTuple

from celearn.equilibrium.checker.bundles import Bundle, Buyer
from celearn.equilibrium.checker.claim import Claim, Gain

_INVALID = Gain(math.inf, scale=0.0)
"""The gain that stands for a broken rule of the assignment, which no tolerance excuses."""


class _Option(NamedTuple):
    """A good that a buyer listed, as a bundle of one unit."""

    bundle: Bundle
    value: float
    price: float

    @property
    def utility(self) -> float:
        return self.value - self.price


def gains_by_swapping(claim: Claim) -> list[Gain]:
    """For each buyer, the gain from its best swaps, or ∞ if its bundle breaks a rule of the assignment."""
    gains = []
    for buyer, own_bundle in claim.allocation.items():
        held = {frozenset({good_and_units}) for good_and_units in own_bundle}
        if _is_valid(claim, buyer, held):
            gains.append(_gain_from_best_swaps(claim, buyer, held))
        else:
            gains.append(_INVALID)
    return gains


def _is_valid(claim: Claim, buyer: Buyer, held: set[Bundle]) -> bool:
    """Whether the buyer holds only goods that it listed, and is at its capacity unless all its others are sold out."""
    listed = claim.values[buyer].keys()
    capacity = claim.side_constraints.capacities.get(buyer, 1)
    if not held <= listed or len(held) > capacity:
        return False
    if len(held) == capacity:
        return True
    return not any(_has_spare_unit(claim, bundle) for bundle in listed - held)


def _has_spare_unit(claim: Claim, bundle: Bundle) -> bool:
    return bool(bundle) and all(claim.units_unsold(good) > 0 for good, _ in bundle)


def _gain_from_best_swaps(claim: Claim, buyer: Buyer, held: set[Bundle]) -> Gain:
    """Swap the worst good held for the best good not held, then the next two, for as long as that gains utility."""
    bids = claim.values[buyer]
    options = [_Option(bundle, value, claim.price(buyer, bundle)) for bundle, value in bids.items() if bundle]
    options.sort(key=lambda option: option.utility)
    held_worst_first = [option for option in options if option.bundle in held]
    others_best_first = [option for option in reversed(options) if option.bundle not in held]

    amount = 0.0
    scale = 0.0
    for old, new in zip(held_worst_first, others_best_first, strict=False):
        if new.utility > old.utility:
            amount = amount + new.value - new.price - old.utility
            scale = max(scale, abs(old.value), abs(old.price), abs(new.value), abs(new.price))
    return Gain(amount, scale)
