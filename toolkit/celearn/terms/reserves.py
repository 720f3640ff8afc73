"""Reserves: take each bundle's reserve off its bid, and add it back to prices and payments."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from celearn.equilibrium.solving import Outcome, Sale, by_buyer
from celearn.market import Bundle, Market, Pairs
from celearn.market.pairs import plain_pairs
from celearn.market.units import units_of
from noisy_markets.arrays import Floats, Ints

S = TypeVar("S", bound=Sale)
_ROUNDING = 2.0**-50


def bundle_reserves(pairs: Pairs) -> Floats:
    """The reserve of each pair's bundle."""
    return np.zeros(len(pairs)) if pairs.terms.reserve is None else pairs.bundles.costs(pairs.terms.reserve)


def net_of_reserves(market: Market) -> Market:
    """The plain market of what each bid offers above its reserve."""
    if market.pairs.terms.reserve is None:
        return market if market.pairs.is_plain else Market(plain_pairs(market.pairs), market.values)
    net = market.values - bundle_reserves(market.pairs)
    net[np.abs(net) <= _ROUNDING * np.abs(market.values)] = 0.0  # So that 0.3 meets reserves of 0.1 and 0.2.
    return Market(plain_pairs(market.pairs), net)


def meeting_reserves(market: Market, winning: Ints) -> tuple[Ints, bool]:
    """The winning bids, with any that exactly meet their reserve and still fit, which a solver passes over.

    With them comes whether there is a tie among those: one would have fitted, but for another in an earlier row.
    """
    pairs = market.pairs
    if pairs.terms.reserve is None:
        return winning, False
    wins = 1.0 if pairs.terms.wins is None else pairs.terms.wins
    # What is left of each good, and then of each buyer's wins.
    room = np.append(pairs.unsold(winning), wins - np.bincount(pairs.owners[winning], minlength=len(pairs.buyers)))
    left, added, is_tied = room.copy(), [], False
    for position in np.flatnonzero((net_of_reserves(market).values == 0) & (market.values > 0)).tolist():
        _, goods, units = pairs.bundles.entries(np.array([position]))
        taken, amounts = np.append(goods, len(pairs.goods) + pairs.owners[position]), np.append(units, 1)
        if (amounts <= left[taken]).all():
            left[taken] -= amounts
            added.append(position)
        elif (amounts <= room[taken]).all():
            is_tied = True
    return np.append(winning, np.array(added, dtype=np.intp)), is_tied


def with_reserves(sale: S, market: Market, winning: Ints) -> S:
    """A sale of the net market, in the buyers' own numbers."""
    pairs = market.pairs
    if pairs.terms.reserve is None:
        return sale
    reserve = dict(zip(pairs.goods, pairs.terms.reserve.tolist(), strict=True))

    def due(bundle: Bundle) -> float:
        return float(sum(reserve[good] * units for good, units in units_of(bundle).items()))

    sale = replace(
        sale,
        values=by_buyer(pairs, pairs.sum_by_buyer(market.values, winning)),
        payments={buyer: paid + due(sale.allocation[buyer]) for buyer, paid in sale.payments.items()},
        prices={good: price + reserve[good] for good, price in sale.prices.items()},
    )
    if isinstance(sale, Outcome) and sale.bundle_prices is not None:
        return replace(sale, bundle_prices={pair: price + due(pair[1]) for pair, price in sale.bundle_prices.items()})
    return sale
