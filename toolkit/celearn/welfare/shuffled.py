"""A search in the lottery's order. Solvers settle ties by position, so the lottery then settles them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from celearn.market import Allocation, ExtendedPairs, Market
from celearn.market.lottery import Lottery, places_in
from celearn.market.parts import Part
from celearn.market.units import bundles_of
from celearn.support.deadline import Deadline
from celearn.welfare.solver import AnytimeSolver, SolverResult
from noisy_markets.arrays import Floats, Ints
from noisy_markets.bundles import Bundles, SingleGoods
from noisy_markets.markets import as_allocation

_EXACT_BITS = 53
"""Of a float."""


@dataclass(frozen=True)
class Shuffled(AnytimeSolver):
    """The `search` is of the same market, with its buyers and goods numbered by their places in the `lottery`.

    Its bids are those at `order`. The flow does not heed the order of the bids, so for that there is none.
    """

    lottery: Lottery
    order: Ints | None
    search: SolverResult

    @classmethod
    def of(
        cls, market: Market, lottery: Lottery, order: Ints | None, solver_for: Callable[[Market], SolverResult]
    ) -> Self:
        """Shuffle a plain market, and choose the search of that."""
        pairs = _renumbered(market.pairs if order is None else market.pairs.take(order), lottery)
        search = solver_for(Market(pairs, market.values if order is None else market.values[order]))
        return cls(market, lottery, order, search, deadline=search.deadline)

    @cached_property
    def winning(self) -> Ints:
        return np.sort(self._in_market(self.search.winning))

    @cached_property
    def allocation(self) -> Allocation:
        return as_allocation(self.market.pairs, self.winning)

    @property
    def gap(self) -> float:
        return self.search.gap

    @cached_property
    def parts(self) -> list[tuple[Part, SolverResult]]:  # type: ignore[override]
        parts = []
        for part, found in self.search.parts:
            buyers = self.lottery.buyers[part.buyers]
            goods = self.lottery.goods[part.goods]
            parts.append((Part(part.pairs, buyers, goods, self._in_market(part.positions)), found))
        return parts

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        shuffled = values if self.order is None else values[self.order]
        search = self.search.with_values(shuffled, deadline, self._in_search(start))
        return replace(super().with_values(values, deadline, start), search=search)

    def submarkets(self, positions: Ints) -> Floats:
        assert isinstance(self.search, AnytimeSolver)
        return self.search.submarkets(self._in_search(positions))

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        prices = self.search.extreme_prices(highest=highest)
        return None if prices is None else prices[self.lottery.good_places]

    def latest_prices(self) -> Floats:
        return self.search.latest_prices()[self.lottery.good_places]

    def _in_market(self, bids: Ints) -> Ints:
        return bids if self.order is None else self.order[bids]

    def _in_search(self, bids: Ints) -> Ints:
        return bids if self.order is None else self._places[bids]

    @cached_property
    def _places(self) -> Ints:
        assert self.order is not None
        return places_in(self.order)


def _renumbered(pairs: ExtendedPairs, lottery: Lottery) -> ExtendedPairs:
    """No search reads the names, so they are numbers here."""
    wins = None if pairs.side_constraints.wins is None else pairs.side_constraints.wins[lottery.buyers]
    return ExtendedPairs(
        buyers=tuple(range(len(pairs.buyers))),
        goods=tuple(range(len(pairs.goods))),
        owners=lottery.buyer_places.take(pairs.owners),
        bundles=_with_goods_at(pairs, lottery.good_places),
        supply=pairs.supply[lottery.goods],
        side_constraints=replace(pairs.side_constraints, wins=wins),
    )


def _with_goods_at(pairs: ExtendedPairs, places: Ints) -> Bundles:
    """The bundles once good j is numbered `places[j]`."""
    if pairs.bundles.are_singletons:
        return SingleGoods(np.append(places, -1).take(pairs.bundles.sole_goods))  # The empty bundle stays −1.
    if not pairs.has_units and len(places) <= _EXACT_BITS:  # A bundle's mask is its cost at powers of two.
        return Bundles.of_masks(pairs.bundles.costs(np.exp2(places, dtype=float)), goods=len(places))
    rows, goods, units = pairs.bundles.entries(np.arange(len(pairs)))
    return bundles_of(rows, places[goods], units, shape=(len(pairs), len(places)))
