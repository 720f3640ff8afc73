"""Ranks with several wins: nobody goes without who could have had a place, and only then do the ranks count."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.pairs import SideConstraints
from celearn.welfare.chains import with_most_served
from celearn.welfare.flow import Flow
from noisy_markets.arrays import Ints
from noisy_markets.bundles import SingleGoods


def serving_most(best: Flow) -> Flow:
    """The best placing among those that serve the most buyers, given the `best` of all.

    A buyer who goes without can take a match over from one who has several, so no match is lost by this.
    """
    market = best.market
    pairs = market.pairs
    everyone = np.ones(len(pairs.buyers), dtype=bool)
    served = with_most_served(pairs, best.winning, np.flatnonzero(pairs.sizes > 0), everyone)
    if np.array_equal(served, best.winning):
        return best
    shared = Flow(_with_idle_wins(market), deadline=best.deadline)
    if shared.gap == 0:
        real_matches = shared.winning[shared.winning < len(pairs)]
        return Flow(_with_wins_of(market, real_matches), deadline=best.deadline)
    bound = float(market.values[best.winning].sum()) + best.gap
    return _CutShort(_with_wins_of(market, served), bound=bound, deadline=best.deadline)


def _with_idle_wins(market: Market) -> Market:
    """The placing in which a buyer may also leave all but one of its wins idle, each by a bid for an extra good.

    So a buyer makes one more match with any real good than with none, and the most matches serve the most buyers. An
    idle win costs more than all the ranks together, so the real matches are as many as possible too.
    """
    pairs = market.pairs
    bids_by_buyer = pairs.count_by_buyer(np.flatnonzero(pairs.sizes > 0))
    wins = np.minimum(pairs.wins, bids_by_buyer)
    idle_cost = 1 + 2 * wins.sum() * np.abs(market.values).max()
    extra_counts = (wins - 1).clip(min=0).astype(np.intp)
    extra_owners = np.repeat(np.arange(len(pairs.buyers)), extra_counts)
    extra_goods = len(pairs.goods) + np.arange(len(extra_owners)) - np.searchsorted(extra_owners, extra_owners)
    supply = np.append(pairs.supply, np.full(extra_counts.max(), len(pairs.buyers)))
    extended = ExtendedPairs(
        buyers=pairs.buyers,
        goods=tuple(range(len(supply))),
        owners=np.append(pairs.owners, extra_owners),
        bundles=SingleGoods(np.append(pairs.bundles.sole_goods, extra_goods)),
        supply=supply,
        side_constraints=SideConstraints(wins=wins, place_all=True),
    )
    return Market(extended, np.append(market.values, np.full(len(extra_owners), -idle_cost)))


def _with_wins_of(market: Market, winning: Ints) -> Market:
    """The placing in which each buyer has as many wins as it holds of these bids. Its search gives the prices."""
    terms = replace(market.pairs.side_constraints, wins=market.pairs.count_by_buyer(winning).astype(float))
    return Market(replace(market.pairs, side_constraints=terms), market.values)


@dataclass(frozen=True, kw_only=True)
class _CutShort(Flow):
    """Time ran out before the best number of matches for each buyer was known. No placing is worth over `bound`."""

    bound: float

    @cached_property
    def gap(self) -> float:
        return max(self.bound - float(self.market.values[self.winning].sum()), 0.0)
