"""OR bids as XOR bids. A buyer who may win several bids is like one who bids on each set of them, and wins one set."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from celearn.equilibrium.checker.bundles import Bundle, Buyer, Supply, combined, fits, linear_price
from celearn.equilibrium.checker.claim import Claim
from celearn.equilibrium.checker.packing import Item, best_packings
from noisy_markets.errors import require

_MOST_SETS = 4096
"""Of one buyer's bids, not counting the empty set."""


def with_xor_bids(claim: Claim) -> Claim:
    """The same claim, in which each buyer with a capacity above 1 has XOR bids on sets of its bids."""
    values = claim.values.copy()
    for buyer, capacity in claim.side_constraints.capacities.items():
        if buyer not in claim.allocation:  # It has no bids.
            continue
        if claim.bundle_prices is None:
            values[buyer] = _demanded_and_own_set(claim, buyer, capacity)
        else:
            values[buyer] = _all_sets(claim.values[buyer], capacity, claim.supply)
    return replace(claim, values=values)


def _demanded_and_own_set(claim: Claim, buyer: Buyer, capacity: float) -> dict[Bundle, float]:
    """At linear prices two sets decide the UM loss: the one of greatest utility, and the best in the buyer's bundle."""
    bids = claim.values[buyer]
    utilities = {bundle: value - linear_price(claim.linear_prices, bundle) for bundle, value in bids.items()}
    demanded_set = _best_set(utilities, capacity, claim.supply)
    own_bundle = claim.allocation[buyer]
    own_set = _best_set(bids, capacity, Counter(dict(own_bundle)))
    return {
        combined(demanded_set): sum(bids[bundle] for bundle in demanded_set),
        own_bundle: sum(bids[bundle] for bundle in own_set),
    }


def _all_sets(bids: Mapping[Bundle, float], capacity: float, supply: Supply) -> dict[Bundle, float]:
    """The value of the goods of each set of up to `capacity` bids that fit in the supply together."""
    sets: list[list[Bundle]] = [[]]
    for bundle in bids:
        extended = [[*smaller, bundle] for smaller in sets if len(smaller) < capacity]
        sets += [bundles for bundles in extended if fits(combined(bundles), supply)]
        require(
            len(sets) <= _MOST_SETS + 1,
            "a buyer has too many sets of bids to check bundle prices; check linear prices",
        )
    values: dict[Bundle, float] = {}
    for bundles in sets:
        goods = combined(bundles)
        value = sum(bids[bundle] for bundle in bundles)
        values[goods] = max(values.get(goods, value), value)  # Several sets may have the same goods.
    return values


def _best_set(weights: Mapping[Bundle, float], capacity: float, supply: Supply) -> list[Bundle]:
    """Up to `capacity` bundles that fit in the supply together, with the greatest total weight."""
    candidates = [bundle for bundle, weight in weights.items() if weight > 0 and fits(bundle, supply)]
    most_bundles = int(min(capacity, len(candidates)))
    heaviest = sorted(candidates, key=lambda bundle: weights[bundle], reverse=True)[:most_bundles]
    if fits(combined(heaviest), supply):
        return heaviest

    # The capacity becomes a dummy good, of which each bundle takes one unit. That also links all into one component.
    dummy_good = object()
    dummy_unit = {(dummy_good, 1)}
    items = [Item(owner=bundle, bundle=bundle | dummy_unit, weight=weights[bundle]) for bundle in candidates]
    supply_with_dummy = {dummy_good: most_bundles} | {good: supply[good] for good, _ in combined(candidates)}
    [packing] = best_packings(items, supply_with_dummy)
    return [item.bundle - dummy_unit for item in packing.chosen]
