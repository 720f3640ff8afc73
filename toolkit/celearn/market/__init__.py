"""The library's market, extended by users' names, several units of a good, and side constraints."""

from celearn.market.pairs import ExtendedPairs
from celearn.market.units import Bundle
from celearn.market.values import Market
from noisy_markets.errors import InputError
from noisy_markets.markets import MAX_VALUE, NOTHING, Allocation, Name, won

__all__ = ["MAX_VALUE", "NOTHING", "Allocation", "Bundle", "ExtendedPairs", "InputError", "Market", "Name", "won"]
