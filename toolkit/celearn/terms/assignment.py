"""Prices for a placing. As nobody may walk away, all that they can do is prevent envy."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from celearn.market import NOTHING
from celearn.market.pairs import extended
from celearn.support.compiled import TimedProgram
from noisy_markets.arrays import Floats, Ints, rounding, unit_for
from noisy_markets.errors import require
from noisy_markets.price_program import PriceProgram
from noisy_markets.um_constraints import UMConstraints

_ROUNDING = 1e-12
_WIDEST_SPAN = 1e13
"""Beside a number this many times larger, floats keep only three digits of a rent."""


class Moves(UMConstraints):
    """The alternatives that the terms allow. In a placing nobody walks away, and those left out have no say."""

    @cached_property
    def gains(self) -> Floats:
        gains = super().gains
        if extended(self.pairs).terms.place_all:
            gains[self.allocation[self.owners] == NOTHING] = gains[len(self.pairs) :] = -np.inf
        return gains


def envy_free_prices(rows: UMConstraints, values: Floats, total: float | None) -> Floats:
    """Among the prices with the least worst envy: the lowest, or those with this `total` that are fairest by `values`.

    This serves intervals. For known values, the search has the extremes already.
    """
    pairs, winning, priced = rows.pairs, rows.allocation[rows.allocation != NOTHING], rows
    if total is not None:  # Spare goods may then have any price, as if they were sold out.
        priced = replace(rows, pairs=replace(pairs, supply=pairs.supply - pairs.unsold(winning)))
    first, program = (PriceProgram(priced, None, TimedProgram()) for _ in range(2))  # For envy, then prices.
    envy = rows.worst(first.least_worst())
    program.unit = unit_for(np.append(rows.gains, values[winning]))
    slacks = program.lp.add_variables(1, high=envy / program.unit).repeat(len(pairs.buyers))
    program.lp.set_costs(program.goods, 1.0)
    lowest = program.generate(slacks, first.rows)
    if total is None:
        return lowest
    rooms = pairs.bundles.entries(winning)[1]  # Now the highest prices that leave the worst-off buyer as well off.
    ceilings = values[winning] - (values[winning] - lowest[rooms]).min(initial=np.inf)
    program.lp.add_rows(np.arange(len(rooms)), rooms, -1.0, -ceilings / program.unit)
    program.lp.set_costs(program.goods, -1.0 * np.isin(program.goods, rooms))
    return fairest_split(rows, lowest, program.generate(slacks), total, envy)


def fairest_split(rows: UMConstraints, lowest: Floats, highest: Floats, total: float, envy: float = 0.0) -> Floats:
    """The prices that leave the worst-off buyer best off (Gal, Mash, Procaccia and Zick 2016), from 0 up if possible.

    `lowest` are the least prices from 0 up with no more than this `envy`. `highest` are the greatest that leave every
    buyer some common utility. Those fall together until they add up to the `total`, and each stops at its lowest.
    """
    pairs, goods, winning = rows.pairs, rows.pairs.bundles.sole_goods, rows.allocation[rows.allocation != NOTHING]
    assert goods is not None
    require(len(winning) > 0, "nobody can be placed, so nobody pays the total; add some bids")
    _check_precision(rows, winning, total)
    rooms, prices = goods[winning], np.zeros(len(pairs.goods))
    least, most = lowest[rooms], highest[rooms]
    if least.sum() - total > rounding(np.abs(rows.held[winning]).max() + abs(total), _ROUNDING):
        least = np.full(len(rooms), -np.inf)
        fall = (most.sum() - total) / len(rooms)
    else:
        # If only the k with the most room to fall are above their lowest, they share what the total leaves.
        above = np.sort(most - least)[::-1]
        fall = np.max((above.cumsum() - (total - least.sum())) / np.arange(1, len(rooms) + 1))
    rents = np.maximum(most - fall, least)
    # Those sums can be far larger than the total, and lose its cents. The rents that can move make that up.
    can_move = rents > least
    if can_move.any():
        rents[can_move] += math.fsum([total, *-rents]) / can_move.sum()
    prices[rooms] = np.maximum(rents, least)
    # A good that nobody holds costs just enough to tempt nobody.
    empty = np.flatnonzero((pairs.unsold(winning) == pairs.supply)[goods])
    own = goods[rows.allocation[pairs.owners[empty]]]
    np.maximum.at(prices, goods[empty], prices[own] + rows.gains[empty] - envy)
    return prices + 0.0


def _check_precision(rows: UMConstraints, winning: Ints, total: float) -> None:
    """A fair split compares the winners' utilities, so one huge number among them would drown every rent."""
    sizes = np.abs(rows.held)
    largest = winning[sizes[winning].argmax()]
    smallest = sizes.min(initial=np.inf, where=sizes > 0)
    require(
        sizes[largest] <= _WIDEST_SPAN * max(abs(total), smallest, 1.0),
        f"{extended(rows.pairs).describe(largest)} must be matched, and beside its number of {sizes[largest]:.3g} a "
        f"total of {total:g} is lost in rounding; write a realistic number, or leave it blank to rule that match out",
    )
