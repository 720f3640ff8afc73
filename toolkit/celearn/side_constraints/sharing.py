"""An assignment by ranks, with several wins. Serving the most buyers comes first, and only then do the ranks count."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.pairs import SideConstraints
from celearn.market.sparse import ranks_within
from celearn.welfare.flow import Flow
from celearn.welfare.max_flow import with_most_served
from noisy_markets.arrays import Ints
from noisy_markets.bundles import SingleGoods


def serving_most(best: Flow) -> Flow:
    """The best assignment among those that serve the most buyers, given the `best` of all assignments.

    A buyer who goes without can take a match over from one who has several, so no match is lost by this.
    """
    market = best.market
    pairs = market.pairs
    everyone = np.ones(len(pairs.buyers), dtype=bool)
    any_serving_most = with_most_served(pairs, best.winning, np.flatnonzero(pairs.sizes > 0), everyone)
    if np.array_equal(any_serving_most, best.winning):
        return best

    # One flow finds how many matches each buyer should get. Another, with those as capacities, gives the prices.
    with_dummies = Flow(_with_dummy_goods(market), deadline=best.deadline)
    if with_dummies.gap == 0:
        real_matches = with_dummies.winning[with_dummies.winning < len(pairs)]
        return Flow(_with_capacities_of(market, real_matches), deadline=best.deadline)
    bound = float(market.values[best.winning].sum()) + best.gap
    return _CutShort(_with_capacities_of(market, any_serving_most), bound=bound, deadline=best.deadline)


def _with_dummy_goods(market: Market) -> Market:
    """The assignment in which a buyer with w wins also bids for w − 1 dummy goods, of which there is plenty.

    Such a buyer makes w matches if it gets any real good, and w − 1 otherwise. So the most matches serve the most
    buyers. A dummy good costs more than all the ranks together, so the real matches are as many as possible too.
    """
    pairs = market.pairs
    bid_counts = pairs.count_by_buyer(np.flatnonzero(pairs.sizes > 0))
    wins = np.minimum(pairs.wins, bid_counts)
    dummy_cost = 1 + 2 * wins.sum() * np.abs(market.values).max()
    dummy_counts = (wins - 1).clip(min=0).astype(np.intp)
    dummy_owners = np.repeat(np.arange(len(pairs.buyers)), dummy_counts)
    dummy_goods = len(pairs.goods) + ranks_within(dummy_owners)
    supply = np.append(pairs.supply, np.full(dummy_counts.max(), len(pairs.buyers)))
    with_dummies = ExtendedPairs(
        buyers=pairs.buyers,
        goods=tuple(range(len(supply))),
        owners=np.append(pairs.owners, dummy_owners),
        bundles=SingleGoods(np.append(pairs.bundles.sole_goods, dummy_goods)),
        supply=supply,
        side_constraints=SideConstraints(wins=wins, place_all=True),
    )
    return Market(with_dummies, np.append(market.values, np.full(len(dummy_owners), -dummy_cost)))


def _with_capacities_of(market: Market, winning: Ints) -> Market:
    """The assignment in which each buyer has as many wins as it holds of these bids."""
    wins = market.pairs.count_by_buyer(winning).astype(float)
    constraints = replace(market.pairs.side_constraints, wins=wins)
    return Market(replace(market.pairs, side_constraints=constraints), market.values)


@dataclass(frozen=True, kw_only=True)
class _CutShort(Flow):
    """Time ran out before the best number of matches for each buyer was known. No assignment is worth over `bound`."""

    bound: float

    @cached_property
    def gap(self) -> float:
        return max(self.bound - float(self.market.values[self.winning].sum()), 0.0)
