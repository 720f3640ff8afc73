"""What a result holds under the user's names, and the one judge of what its buyers would gain by choosing freely."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from celearn.market import NOTHING, Allocation, Bundle, Market, Name, Pairs, won
from celearn.market.naming import in_order
from celearn.market.units import spell
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, rounding

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("buyer", "bundle", "value", "payment", "utility")
PAYMENT_RULES = ("bundle", "vcg")
_ROUNDING = 2e-11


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


@dataclass(frozen=True, kw_only=True)
class Outcome(Sale):
    """What `solve` found: who gets which goods, what they pay, and how far that is from an equilibrium.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is worth to it.
        payments: What each buyer pays.
        lower_is_better: Whether the values are ranks or costs.
        place_all: Whether as many as possible were placed. Losses and the core are then about those placed alone.
        prices: The price of each good. It is empty under the rules "bundle" and "vcg".
        bundle_prices: Under the rule "bundle", the price of each (buyer, bundle) that has a bid; otherwise None.
            Any other bundle costs as much as the dearest listed bundle inside it.
        losses: The utility that each buyer would gain by choosing freely. It is empty under "vcg".
        losses_exact: False if a time limit left only upper bounds on some of those, which takes several wins.
        is_equilibrium: Whether it is proven that no buyer prefers another bundle, and that the seller cannot earn more.
        gap: How much more welfare a time limit left possible. It is 0 once the allocation is proven optimal.
        rule_met: False if a time limit left prices or payments that are not proven to follow the rule.
        least_revenue: Under "bundle", false if a time limit left some winners paying their full bids.
        in_core: Under "bundle" and "vcg", whether no group of buyers could offer the seller more.
            None if that is unknown.
        tied: Under "bundle" and "vcg", whether another allocation is as good. None if that is unknown.
    """

    losses: dict[Name, float]
    is_equilibrium: bool
    gap: float
    bundle_prices: dict[tuple[Name, Bundle], float] | None = field(default=None, repr=False)
    least_revenue: bool | None = field(default=None, repr=False)
    rule_met: bool = True
    in_core: bool | None = None
    tied: bool | None = None
    place_all: bool = field(default=False, repr=False)
    losses_exact: bool = field(default=True, repr=False)

    @property
    def um_loss(self) -> float:
        """The most utility that any buyer would gain by choosing freely at these prices; NaN without prices."""
        return max(self.losses.values(), default=math.nan)

    @property
    def overcharged(self) -> list[Name]:
        """The winners who pay more than they bid. A placing has none, since its numbers are not offers."""
        if self.place_all:
            return []
        return [b for b, paid in self.payments.items() if paid > self.values[b] and self.losses.get(b, 0.0) > 0]


def buyers_losses(pairs: Pairs, lower: Floats, upper: Floats, allocation: Allocation, costs: Floats) -> Floats:
    """The most that each buyer would gain, if each pair's value is from `lower` to `upper`. All is in the user's units.

    In a placing nobody may walk away, and those left out have no say.
    """
    if pairs.terms.lower_is_better:
        lower, upper = -upper, -lower
    gains = Alternatives(pairs, allocation, offered=upper, held=lower).violations_when(costs)
    by_moving = pairs.best_by_buyer(gains[: len(pairs)], least=0.0)
    if pairs.terms.place_all:
        return np.where(allocation == NOTHING, 0.0, by_moving)
    return np.maximum(by_moving, gains[len(pairs) :])


def losses_beyond_rounding(market: Market, allocation: Allocation, costs: Floats, bonus: float) -> Floats:
    """Each buyer's loss at known values, or 0 where every gain is rounding in the numbers that it compares."""
    pairs, values = market.pairs, market.values
    slack = rounding(np.abs(values) + np.abs(costs) + abs(bonus), _ROUNDING)
    is_real = buyers_losses(pairs, values + slack, values - slack, allocation, costs) > 0  # Ends swapped: at best.
    if not is_real.any():
        return np.zeros(len(allocation))
    return np.where(is_real, buyers_losses(pairs, values, values, allocation, costs), 0.0)
