"""A strategy for markets of every kind, and the welfare that an allocation loses in one."""

from helpers import reference
from helpers.reference import markets, markets_with_units

ANY = markets() | markets(unit_demand=True) | markets_with_units()


def lost_welfare(market, allocation):
    held = sum(reference.value(market, *pair) for pair in allocation.items())
    return reference.welfare(list(market.bids()), market.supply) - held
