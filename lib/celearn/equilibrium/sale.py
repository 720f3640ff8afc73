"""What every result holds, under the user's names."""

from dataclasses import dataclass

from celearn.market import NOTHING, Allocation, Bundle, Market, Name, Pairs, won
from celearn.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Sale:
    """Who gets which goods, and for how much. Every buyer appears; losers hold the empty bundle."""

    allocation: dict[Name, Bundle]
    prices: dict[Name, float]
    values: dict[Name, float]
    payments: dict[Name, float]

    @property
    def welfare(self) -> float:
        """The winners' total value."""
        return sum(self.values.values())


def sale(market: Market, allocation: Allocation, costs: Floats, prices: Floats | None) -> Sale:
    """An allocation, the cost of every pair and any linear prices, under the market's names."""
    pairs = market.pairs
    winners = {buyer: frozenset(goods) for buyer, goods in pairs.named(allocation[allocation != NOTHING])}
    return Sale(
        allocation={buyer: winners.get(buyer, frozenset()) for buyer in pairs.buyers},
        prices={} if prices is None else dict(zip(pairs.goods, prices.tolist(), strict=True)),
        values=by_buyer(pairs, won(market.values, allocation)),
        payments=by_buyer(pairs, won(costs, allocation)),
    )


def by_buyer(pairs: Pairs, amounts: Floats) -> dict[Name, float]:
    """One amount per buyer, under its name."""
    return dict(zip(pairs.buyers, amounts.tolist(), strict=True))
