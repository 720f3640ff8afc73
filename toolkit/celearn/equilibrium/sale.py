"""What every result holds, under the user's names."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from celearn.market import NOTHING, Allocation, Bundle, Market, Name, Pairs, won
from celearn.market.naming import in_order
from celearn.market.units import spell
from noisy_markets.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("buyer", "bundle", "value", "payment", "utility")


@dataclass(frozen=True, kw_only=True)
class Sale:
    """Who gets which goods, and for how much. Every buyer appears; losers hold the empty bundle."""

    allocation: dict[Name, Bundle]
    prices: dict[Name, float]
    values: dict[Name, float]
    payments: dict[Name, float]
    lower_is_better: bool = field(default=False, repr=False)

    @property
    def welfare(self) -> float:
        """The winners' total value."""
        return sum(self.values.values())

    @property
    def unplaced(self) -> list[Name]:
        """The buyers who get nothing."""
        return [buyer for buyer, bundle in self.allocation.items() if not bundle]

    def rows(self) -> list[tuple[Name, str, float, float, float]]:
        """List the result, buyer by buyer.

        Returns:
            Each buyer's name, bundle, value, payment and utility. A bundle is spelled as in files.

        Example:
            >>> celearn.solve(celearn.Market.from_bids([("Ana", {"A", "B"}, 5)]), "min").rows()
            [('Ana', 'A+B', 5.0, 0.0, 5.0)]
        """
        rows = []
        for buyer, bundle in self.allocation.items():
            value, paid = self.values[buyer], self.payments[buyer]
            utility = 0.0 - value - paid if self.lower_is_better else value - paid
            rows.append((buyer, spell(in_order(bundle)), value, paid, utility))
        return rows

    def to_frame(self) -> "pd.DataFrame":
        """Make a table of the result.

        Returns:
            A pandas DataFrame with a row for each buyer.

        Example:
            >>> list(celearn.solve(celearn.Market.from_matrix([[5]])).to_frame().columns)
            ['buyer', 'bundle', 'value', 'payment', 'utility']
        """
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=list(COLUMNS))


def sale(market: Market, allocation: Allocation, costs: Floats, prices: Floats | None) -> Sale:
    """An allocation, the cost of every pair and any linear prices, under the market's names."""
    pairs = market.pairs
    winners = {buyer: pairs.frozen(goods) for buyer, goods in pairs.named(allocation[allocation != NOTHING])}
    nothing = pairs.frozen(())
    return Sale(
        allocation={buyer: winners.get(buyer, nothing) for buyer in pairs.buyers},
        prices={} if prices is None else dict(zip(pairs.goods, prices.tolist(), strict=True)),
        values=by_buyer(pairs, won(market.values, allocation)),
        payments=by_buyer(pairs, won(costs, allocation)),
        lower_is_better=pairs.terms.lower_is_better,
    )


def by_buyer(pairs: Pairs, amounts: Floats) -> dict[Name, float]:
    """One amount per buyer, under its name."""
    return dict(zip(pairs.buyers, amounts.tolist(), strict=True))
