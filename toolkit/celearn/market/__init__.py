"""The one market type: bids (buyer, bundle, value), held as flat arrays."""

from celearn.market.pairs import NOTHING, Allocation, Pairs, won
from celearn.market.units import Bundle, Name
from celearn.market.values import MAX_VALUE, Market

__all__ = ["MAX_VALUE", "NOTHING", "Allocation", "Bundle", "Market", "Name", "Pairs", "won"]
