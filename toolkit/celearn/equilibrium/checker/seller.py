"""The RM condition: no other allocation earns the seller more. A good that is not sold earns its reserve."""

from celearn.equilibrium.checker.bundles import EMPTY, Buyer, Good, linear_price
from celearn.equilibrium.checker.claim import Amounts, Claim, Gain
from celearn.equilibrium.checker.packing import Item, Packing, best_packings


def gains_of_seller(claim: Claim) -> list[Gain]:
    """What the seller gains by its best other allocation, in parts that concern separate goods.

    Each part has its own scale, so that the tolerance of a large price does not hide the gain on a small one.
    """
    if claim.bundle_prices is None:
        return _gains_at_linear_prices(claim)
    return _gains_at_bundle_prices(claim, claim.bundle_prices)


def _gains_at_linear_prices(claim: Claim) -> list[Gain]:
    """The seller would keep every unit that is priced below its reserve, and sell every unit that is priced above."""
    reserves = claim.side_constraints.reserves
    gains = []
    for good in {*claim.linear_prices, *reserves}:
        margin = claim.linear_prices.get(good, 0.0) - reserves.get(good, 0.0)
        if margin < 0:
            gains.append(Gain(-margin * claim.units_sold[good], scale=reserves[good]))
        elif margin > 0 and claim.units_unsold(good) > 0:
            gains.append(Gain(margin * claim.units_unsold(good), scale=_least_positive_bid(claim, good)))
    return gains


def _least_positive_bid(claim: Claim, good: Good) -> float:
    """The least value above 0 of any bundle with this good, or 0 if there is none."""
    values = [value for bids in claim.values.values() for bundle, value in bids.items() if good in dict(bundle)]
    return min((value for value in values if value > 0), default=0.0)


def _gains_at_bundle_prices(claim: Claim, bundle_prices: Amounts) -> list[Gain]:
    """The seller solves a winner determination problem, in which a sale earns its margin: price less reserves."""
    reserves = claim.side_constraints.reserves
    current_sales = {}
    possible_sales = []
    for buyer, own_bundle in claim.allocation.items():
        prices = bundle_prices[buyer] | {own_bundle: claim.price(buyer, own_bundle)}
        margins = {bundle: price - linear_price(reserves, bundle) for bundle, price in prices.items()}
        current_sales[buyer] = Item(buyer, own_bundle, margins[own_bundle])
        possible_sales += [Item(buyer, bundle, margin) for bundle, margin in margins.items()]
    profitable_sales = [sale for sale in [*possible_sales, *current_sales.values()] if sale.weight > 0]

    gains = []
    # With no profitable sale to a buyer, the seller does best to sell it nothing, whatever else is sold.
    for buyer in current_sales.keys() - {sale.owner for sale in profitable_sales}:
        sale = current_sales[buyer]
        gains.append(Gain(-sale.weight, scale=claim.value(buyer, sale.bundle)))
    for packing in best_packings(profitable_sales, claim.supply):
        gains.append(_gain_from_packing(claim, packing, current_sales))
    return gains


def _gain_from_packing(claim: Claim, packing: Packing, current_sales: dict[Buyer, Item]) -> Gain:
    """How much more the packing's sales earn than the current ones, over the buyers whose bundle would change."""
    best_sales = {sale.owner: sale for sale in packing.chosen}
    amount = 0.0
    scale = 0.0
    for buyer in {sale.owner for sale in packing.candidates}:
        old = current_sales[buyer]
        new = best_sales.get(buyer, Item(buyer, EMPTY, 0.0))
        if new.bundle != old.bundle:
            amount += new.weight - old.weight
            scale += max(new.weight, old.weight, claim.value(buyer, new.bundle), claim.value(buyer, old.bundle))
    return Gain(amount, scale)
