"""The library's market, extended by users' names, several units of a good, and side constraints.

The market, and how it is made:

    values              The public `Market`: a value for each pair.
    pairs               `ExtendedPairs`, and the `SideConstraints` that they carry.
    naming              From users' names to positions, refusing what does not fit.
    side_constraints    The checks of the side constraints that users state.
    units               Bundles with several units of a good.
    storage             What all this adds to the library's archive.

Helpers for those who solve it:

    parts               The independent parts of a market.
    bid_sets            The sets of bids that one buyer with several wins could win together.
    lottery             The order of buyers and goods that breaks ties.
    decimals            Values as exact decimal numbers, and values that differ widely in size.
    sparse              Two operations on sparse tables.
"""

from celearn.market.pairs import ExtendedPairs
from celearn.market.units import Bundle
from celearn.market.values import Market
from noisy_markets.errors import InputError
from noisy_markets.markets import MAX_VALUE, NOTHING, Allocation, Name, won

__all__ = ["MAX_VALUE", "NOTHING", "Allocation", "Bundle", "ExtendedPairs", "InputError", "Market", "Name", "won"]
