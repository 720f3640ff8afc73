"""A search of the market in the lottery's order. Solvers break ties by position, so the lottery then breaks them.

The *lottery* is a random order of the buyers and of the goods. A *place* is a rank in that order.
"""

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

_FLOAT_BITS = 53
"""A float holds a bit mask of up to this many goods exactly."""
_NO_GOOD = -1
"""The sole good of the empty bundle."""


@dataclass(frozen=True)
class Shuffled(AnytimeSolver):
    """The result of a search of the shuffled market, translated back to the market's own numbering."""

    lottery: Lottery
    """The shuffled market numbers its buyers and goods by their places in this lottery."""
    order: Ints | None
    """The market's position of each shuffled bid. None keeps the bids in place, as the flow ignores their order."""
    search: SolverResult
    """The search of the shuffled market."""

    @classmethod
    def of(
        cls, market: Market, lottery: Lottery, order: Ints | None, solver_for: Callable[[Market], SolverResult]
    ) -> Self:
        """Shuffle a market, and get the search of the shuffled market from `solver_for`."""
        pairs = market.pairs
        values = market.values
        if order is not None:
            pairs = pairs.take(order)
            values = values[order]
        search = solver_for(Market(_renumbered(pairs, lottery), values))
        return cls(market, lottery, order, search, deadline=search.deadline)

    @cached_property
    def winning(self) -> Ints:
        return np.sort(self._original_positions(self.search.winning))

    @cached_property
    def allocation(self) -> Allocation:
        return as_allocation(self.market.pairs, self.winning)

    @property
    def gap(self) -> float:
        return self.search.gap

    @cached_property
    def parts(self) -> list[tuple[Part, SolverResult]]:  # type: ignore[override]
        """Each part keeps its shuffled pairs, but refers to the buyers, goods and positions of the original market."""
        parts = []
        for part, result in self.search.parts:
            buyers = self.lottery.buyers[part.buyers]
            goods = self.lottery.goods[part.goods]
            positions = self._original_positions(part.positions)
            parts.append((Part(part.pairs, buyers, goods, positions), result))
        return parts

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        shuffled_values = values if self.order is None else values[self.order]
        search = self.search.with_values(shuffled_values, deadline, self._shuffled_positions(start))
        return replace(super().with_values(values, deadline, start), search=search)

    def submarkets(self, positions: Ints) -> Floats:
        assert isinstance(self.search, AnytimeSolver)
        return self.search.submarkets(self._shuffled_positions(positions))

    def extreme_prices(self, *, highest: bool) -> Floats | None:
        prices = self.search.extreme_prices(highest=highest)
        return None if prices is None else prices[self.lottery.good_places]

    def latest_prices(self) -> Floats:
        return self.search.latest_prices()[self.lottery.good_places]

    def _original_positions(self, shuffled: Ints) -> Ints:
        return shuffled if self.order is None else self.order[shuffled]

    def _shuffled_positions(self, original: Ints) -> Ints:
        return original if self.order is None else self._inverse_order[original]

    @cached_property
    def _inverse_order(self) -> Ints:
        assert self.order is not None
        return places_in(self.order)


def _renumbered(pairs: ExtendedPairs, lottery: Lottery) -> ExtendedPairs:
    """The pairs with their buyers and goods in the lottery's order. No solver reads names, so they become numbers."""
    wins = pairs.side_constraints.wins
    if wins is not None:
        wins = wins[lottery.buyers]
    return ExtendedPairs(
        buyers=tuple(range(len(pairs.buyers))),
        goods=tuple(range(len(pairs.goods))),
        owners=lottery.buyer_places.take(pairs.owners),
        bundles=_renumbered_bundles(pairs, lottery.good_places),
        supply=pairs.supply[lottery.goods],
        side_constraints=replace(pairs.side_constraints, wins=wins),
    )


def _renumbered_bundles(pairs: ExtendedPairs, places: Ints) -> Bundles:
    """The bundles once good j has the number `places[j]`. The first two cases are only quicker than the last."""
    if pairs.bundles.are_singletons:
        new_numbers = np.append(places, _NO_GOOD)  # As an index, _NO_GOOD picks this last entry, and so stays as it is.
        return SingleGoods(new_numbers.take(pairs.bundles.sole_goods))
    if not pairs.has_units and len(places) <= _FLOAT_BITS:
        masks = pairs.bundles.costs(np.exp2(places, dtype=float))  # At prices 2^j, a cost is a bit mask.
        return Bundles.of_masks(masks, goods=len(places))
    bids, goods, units = pairs.bundles.entries(np.arange(len(pairs)))
    return bundles_of(bids, places[goods], units, shape=(len(pairs), len(places)))
