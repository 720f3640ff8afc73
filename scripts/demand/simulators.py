"""Markets whose buyers answer demand and value queries."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from celearn.generators import RegionalMarket, mrvm
from celearn.market import Bundle, Market, Name
from celearn.market.storage import stored_extended_pairs
from celearn.market.units import units_of
from celearn.market.values import checked_market
from celearn.welfare import choose_solver
from experiments.markets import read_markets
from noisy_markets import archive


class ListedBuyers:
    """The buyers of a market whose bids are listed. They have the methods of `RegionalMarket`, whose bids are not."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.buyers = market.pairs.buyers
        self.goods = market.pairs.goods
        self.supply = market.supply
        positions_by_buyer = dict(zip(self.buyers, market.pairs.by_buyer, strict=True))
        self._bids = {buyer: market.pairs.take(positions) for buyer, positions in positions_by_buyer.items()}
        self._values = {buyer: market.values[positions] for buyer, positions in positions_by_buyer.items()}

    def value(self, buyer: Name, bundle: Iterable[Name]) -> float:
        """The value of the bid for this bundle, or else of the best bid inside it."""
        return self.market.welfare({buyer: dict(units_of(bundle))})

    def demand(self, buyer: Name, prices: Mapping[Name, float]) -> Bundle:
        """The bundle of the bid with the most utility, value less price, if that is above 0."""
        bids = self._bids[buyer]
        costs = bids.bundles.costs(np.array([prices[good] for good in self.goods]))
        utilities = self._values[buyer] - costs
        if utilities.max(initial=0.0) <= 0:
            return bids.frozen(())
        best = np.array([utilities.argmax()])
        [(_, goods)] = bids.named(best)
        return bids.frozen(goods)

    def best_welfare(self) -> float:
        """The most welfare that any allocation has."""
        return choose_solver(self.market).welfare


def read_simulators(path: str, generator: str) -> Iterator[ListedBuyers | RegionalMarket]:
    """The markets of a batch. One from MRVM is stored as its seed."""
    if generator == "mrvm":
        for record in archive.read(path, "seeds"):
            yield mrvm(record.fields["seed"])
        return
    for group in read_markets(path, stored_extended_pairs):
        for truth in group:
            yield ListedBuyers(checked_market(truth.market))
