"""What a result holds under the user's names, and the measures of what its buyers would gain by choosing freely."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from celearn.market import Allocation, Bundle, ExtendedPairs, Market, Name
from celearn.market.naming import in_order
from celearn.market.units import spell
from celearn.terms.assignment import Moves
from noisy_markets.arrays import Floats, Ints, rounding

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


def sale(market: Market, winning: Ints, costs: Floats, prices: Floats | None) -> Sale:
    """The winning bids, the cost of every pair and any linear prices, under the market's names."""
    pairs = market.pairs
    return Sale(
        allocation=dict(zip(pairs.buyers, pairs.holdings(winning), strict=True)),
        prices={} if prices is None else dict(zip(pairs.goods, prices.tolist(), strict=True)),
        values=by_buyer(pairs, pairs.sum_by_buyer(market.values, winning)),
        payments=by_buyer(pairs, pairs.sum_by_buyer(costs, winning)),
        lower_is_better=pairs.terms.lower_is_better,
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
        losing = [] if self.place_all else [buyer for buyer, loss in self.losses.items() if loss > 0]
        return [b for b in losing if self.payments[b] - self.values[b] > rounding(self.payments[b], _ROUNDING)]


def buyers_losses(pairs: ExtendedPairs, lower: Floats, upper: Floats, allocation: Allocation, costs: Floats) -> Floats:
    """The most that each buyer would gain, if each pair's value is from `lower` to `upper`, in the user's units."""
    if pairs.terms.lower_is_better:
        lower, upper = -upper, -lower
    gains = Moves(pairs, allocation, offered=upper, held=lower).violations_when(costs)
    return np.maximum(pairs.best_by_buyer(gains[: len(pairs)], least=0.0), gains[len(pairs) :])


def losses_beyond_rounding(market: Market, winning: Ints, costs: Floats, *, chained: bool) -> Floats:
    """Each buyer's loss at known values, or 0 where every gain is rounding in the numbers that it compares.

    Costs that are `chained` add up other winners' numbers, and so carry their rounding too. With several wins, each
    bid must be for one good. Then a buyer who gains at all gains by changing one bid.
    """
    pairs, values, placing = market.pairs, market.values, market.pairs.terms.place_all
    worth = -values if pairs.terms.lower_is_better else values
    inherited = np.abs(values[winning]).max(initial=0.0) if chained else 0.0

    def utility(bids: Ints) -> Floats:
        return np.asarray(worth[bids] - costs[bids])

    def slack(bids: Ints) -> Floats:
        return np.asarray(rounding(np.abs(values[bids]) + np.abs(costs[bids]) + inherited, _ROUNDING))

    counts = pairs.count_by_buyer(winning)
    worst_held = np.full(len(counts), np.inf)
    np.minimum.at(worst_held, pairs.owners[winning], utility(winning) + slack(winning))
    wins = counts if placing else pairs.wins
    to_beat = np.where(counts < wins, 0.0, worst_held)
    needed = pairs.spread(to_beat)
    needed += costs  # In place, since a large market has tens of millions of bids.
    is_better = worth > needed
    is_better[winning] = False
    is_better[pairs.empty] = False
    better = np.flatnonzero(is_better)
    is_real = (worst_held < 0) & (not placing)
    is_real[pairs.owners[better[utility(better) - slack(better) > to_beat[pairs.owners[better]]]]] = True
    if not is_real.any():
        return np.zeros(len(counts))
    utilities = worth - costs
    bids = np.append(winning, better)
    bids = bids[np.lexsort((-utilities[bids], pairs.owners[bids]))]
    owners = pairs.owners[bids]
    ranks = np.arange(len(bids)) - owners.searchsorted(owners)
    picked = bids[(ranks < wins[owners]) & ((utilities[bids] > 0) | placing)]
    gains = pairs.sum_by_buyer(utilities, np.setdiff1d(picked, winning))  # Bids that stay would only add rounding.
    return np.where(is_real, gains - pairs.sum_by_buyer(utilities, np.setdiff1d(winning, picked)), 0.0)
