"""What a result holds, under the user's names."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from celearn.equilibrium.loss import ROUNDING
from celearn.market import Bundle, ExtendedPairs, Market, Name
from celearn.market.naming import in_order
from celearn.market.units import spell
from noisy_markets.arrays import Floats, Ints, rounding

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("buyer", "bundle", "value", "payment", "utility")
PAYMENT_RULES = ("bundle", "vcg")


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
        """List each buyer's name, bundle, value, payment and utility. A bundle is spelled as in files.

        Example:
            >>> celearn.solve(celearn.Market.from_bids([("Ana", {"A", "B"}, 5)]), "min").rows()
            [('Ana', 'A+B', 5.0, 0.0, 5.0)]
        """
        rows = []
        for buyer, bundle in self.allocation.items():
            value = self.values[buyer]
            payment = self.payments[buyer]
            worth = 0.0 - value if self.lower_is_better else value  # Unlike −value, this never gives −0.
            rows.append((buyer, spell(in_order(bundle)), value, payment, worth - payment))
        return rows

    def to_frame(self) -> "pd.DataFrame":
        """Make a pandas DataFrame of the `rows`.

        Example:
            >>> list(celearn.solve(celearn.Market.from_matrix([[5]])).to_frame().columns)
            ['buyer', 'bundle', 'value', 'payment', 'utility']
        """
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=list(COLUMNS))


def sale(market: Market, winning: Ints, costs: Floats, prices: Floats | None) -> Sale:
    """The winning bids, the cost of every pair and any linear prices, under the market's names."""
    pairs = market.pairs
    return Sale(
        allocation=dict(zip(pairs.buyers, pairs.holdings(winning), strict=True)),
        prices={} if prices is None else dict(zip(pairs.goods, prices.tolist(), strict=True)),
        values=by_buyer(pairs, pairs.sum_by_buyer(market.values, winning)),
        payments=by_buyer(pairs, pairs.sum_by_buyer(costs, winning)),
        lower_is_better=pairs.side_constraints.lower_is_better,
    )


def by_buyer(pairs: ExtendedPairs, amounts: Floats) -> dict[Name, float]:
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
        place_all: Whether the market is an assignment. Losses and the core then concern the assigned buyers alone.
        prices: The linear prices, one for each good. It is empty under the rules "bundle" and "vcg".
        bundle_prices: Under the rule "bundle", the price of each (buyer, bundle) that has a bid; otherwise None.
            Any other bundle costs as much as the dearest listed bundle inside it. With several wins, the bundles are
            those of sets of bids. An assignment lists only its assigned buyers.
        losses: Each buyer's UM loss: what it would gain by choosing its best bundle. It is empty under "vcg".
        losses_exact: False if a time limit left only upper bounds on some of those, which takes several wins.
        is_equilibrium: Whether it is proven that no buyer prefers another bundle, and that the seller cannot earn more.
        gap: How much more welfare a time limit left possible. It is 0 once the allocation is proven optimal.
        rule_met: False if a time limit left prices or payments that are not proven to follow the rule.
        least_revenue: Under "bundle", false if a time limit left some winners paying their full bids, or in an
            assignment nothing.
        in_core: Under "bundle" and "vcg", whether no coalition of buyers could offer the seller more.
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
        """The paper's UM loss, which is the largest of the buyers' `losses`. It is NaN without prices."""
        return max(self.losses.values(), default=math.nan)

    @property
    def overcharged(self) -> list[Name]:
        """The winners who pay more than they bid. An assignment has none, since its numbers are not offers."""
        if self.place_all:
            return []
        overcharged = []
        for buyer, loss in self.losses.items():
            payment = self.payments[buyer]
            if loss > 0 and payment - self.values[buyer] > rounding(payment, ROUNDING):
                overcharged.append(buyer)
        return overcharged


def outcome_of(
    market: Market, winning: Ints, *, costs: Floats, prices: Floats | None = None, **findings: Any
) -> Outcome:
    """The `sale` with these arguments, and the other fields of an `Outcome` as `findings`."""
    return Outcome(
        **vars(sale(market, winning, costs, prices)), place_all=market.pairs.side_constraints.place_all, **findings
    )
