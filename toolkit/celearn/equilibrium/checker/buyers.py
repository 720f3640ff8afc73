"""The UM condition: no buyer has more utility from another bundle T than from its own bundle S_i."""

from celearn.equilibrium.checker.bundles import EMPTY, Bundle, Buyer
from celearn.equilibrium.checker.claim import Claim, Gain


def gains_of_buyers(claim: Claim) -> list[Gain]:
    """(v_i(T) − P_i(T)) − (v_i(S_i) − P_i(S_i)), for each buyer i and each bundle T that could be its best."""
    gains = []
    for buyer, own_bundle in claim.allocation.items():
        own_value = claim.value(buyer, own_bundle)
        own_price = claim.price(buyer, own_bundle)
        own_utility = own_value - own_price
        for bundle in _candidate_bundles(claim, buyer):
            value = claim.value(buyer, bundle)
            price = claim.price(buyer, bundle)
            scale = max(abs(value), price, abs(own_value), own_price)
            gains.append(Gain(value - price - own_utility, scale))
    return gains


def _candidate_bundles(claim: Claim, buyer: Buyer) -> set[Bundle]:
    """The empty bundle, and those with a value or a price of their own. Any other is no better than a subset of it."""
    bundles = {EMPTY, *claim.values[buyer]}
    if claim.bundle_prices is not None:
        bundles.update(claim.bundle_prices[buyer])
    return bundles
