"""The lottery that breaks ties: an order of the buyers and of the goods, drawn from a market's own content.

The same bids under the same names give the same draw, in whatever order they are listed. Each name has a hash code,
and the draw sorts the codes after mixing them with a seed. The seed is a hash of all the names and of the bids of up to
64 buyers, so no name is lucky from one market to the next.
"""

import zlib
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from celearn.market import Market, Name
from noisy_markets.arrays import Ints, largest

Codes = NDArray[np.uint64]

_SEEDING_BUYERS = 64
"""The bids of this many buyers seed the draw, beside every name. All bids would take long, and add no fairness."""


class Lottery:
    """`buyers` and `goods` hold their positions in the order of the draw.

    If the goods are in `classes`, a lower class comes first, and the draw orders the goods within each.
    """

    def __init__(self, market: Market, classes: Ints | None = None) -> None:
        self._market = market
        self._buyer_codes = _name_codes(market.pairs.buyers)
        self._good_codes = _name_codes(market.pairs.goods)
        self.buyers: Ints = np.argsort(_mixed(self._buyer_codes + self._seed))
        self.goods: Ints = np.argsort(_mixed(self._good_codes - self._seed))
        if classes is not None:
            self.goods = self.goods[np.argsort(classes[self.goods], kind="stable")]

    @cached_property
    def buyer_places(self) -> Ints:
        """Each buyer's place in the draw."""
        return places_in(self.buyers)

    @cached_property
    def good_places(self) -> Ints:
        """Each good's place in the draw."""
        return places_in(self.goods)

    def in_order(self, bids: Ints) -> Ints:
        """Some bids by their buyers' places, with each buyer's own in a drawn order too."""
        owners = self._market.pairs.owners[bids]
        tickets = _mixed(self._bundle_codes(bids) + _mixed(self._buyer_codes[owners] + self._seed))
        return bids[np.lexsort((tickets, self.buyer_places[owners]))]

    @cached_property
    def _seed(self) -> np.uint64:
        """A hash of the market. It is a sum of codes, so that it does not depend on the order of the rows."""
        pairs = self._market.pairs
        is_seeding = np.zeros(len(pairs.buyers), dtype=bool)
        is_seeding[largest(self._buyer_codes.astype(float), _SEEDING_BUYERS)] = True
        bids = np.flatnonzero(is_seeding[pairs.owners])
        pair_codes = _mixed(_mixed(self._buyer_codes[pairs.owners[bids]]) + self._bundle_codes(bids))
        value_codes = (self._market.values[bids] + 0.0).view(np.uint64)  # Adding 0 turns −0 into 0.
        codes = np.concatenate([pair_codes + value_codes, self._buyer_codes, self._good_codes])
        return np.uint64(_mixed(codes).sum())

    def _bundle_codes(self, bids: Ints) -> Codes:
        """The sum of the codes of a bundle's goods. They have 32 bits, so floats add them exactly."""
        return self._market.pairs.bundles.costs(self._good_codes.astype(float), bids).astype(np.uint64)


def _name_codes(names: tuple[Name, ...]) -> Codes:
    """The CRC-32 of each name. Python's own `hash` differs from run to run."""
    return np.array([zlib.crc32(str(name).encode("utf-8", "surrogatepass")) for name in names], dtype=np.uint64)


def _mixed(codes: Codes) -> Codes:
    """The output function of SplitMix64, in which every bit of a code changes about half the bits of the result."""
    codes = (codes ^ (codes >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    codes = (codes ^ (codes >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(codes ^ (codes >> 31), dtype=np.uint64)


def places_in(order: Ints) -> Ints:
    """Where each number from 0 stands in an `order` of them all."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places
