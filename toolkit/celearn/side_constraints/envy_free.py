"""Envy-free prices for an assignment, and the division of a total such as a rent.

The `constraints` here are the `EnvyConstraints` of assignment.py. Their gains are −∞ for an unassigned buyer, and for
walking away.
"""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from celearn.market.pairs import extended
from celearn.support.timed_program import TimedProgram
from noisy_markets.arrays import Floats, Ints, rounding, unit_for
from noisy_markets.errors import require
from noisy_markets.markets import Pairs, winning_pairs
from noisy_markets.price_program import PriceProgram
from noisy_markets.um_constraints import UMConstraints

AnyPairs = TypeVar("AnyPairs", bound=Pairs)

_ROUNDING = 1e-12
_WIDEST_SPAN = 1e13
"""Beside a number this many times larger, floats keep only three digits of a rent."""


def without_spare_units(pairs: AnyPairs, winning: Ints) -> AnyPairs:
    """The same pairs, with every good sold out. Under a total, a spare unit is no reason for a price of 0."""
    return replace(pairs, supply=pairs.supply - pairs.unsold(winning))


def envy_free_prices(constraints: UMConstraints, values: Floats, total: float | None) -> Floats:
    """Among the prices with the least worst envy: the lowest if `total` is None, and otherwise its maximin split.

    This takes up to three linear programs, and serves where values are known only within bounds. For known values,
    the solver has the lowest and the highest prices already.
    """
    winning = winning_pairs(constraints.allocation)
    priced = constraints
    if total is not None:
        priced = replace(constraints, pairs=without_spare_units(constraints.pairs, winning))

    # First, the least worst envy that any prices leave.
    envy_program = PriceProgram(priced, lp=TimedProgram())
    envy = constraints.worst(envy_program.least_worst())

    # Second, the lowest prices that leave no more. All buyers share one slack variable, which is at most that envy.
    program = PriceProgram(priced, lp=TimedProgram())
    program.unit = unit_for(np.append(constraints.gains, values[winning]))  # The third program has values in its rows.
    slack = program.lp.add_variables(1, high=envy / program.unit)
    slacks = slack.repeat(len(constraints.pairs.buyers))
    program.lp.set_costs(program.goods, 1.0)
    lowest = program.generate(slacks, envy_program.rows)
    if total is None:
        return lowest

    # Third, the highest prices that leave every buyer as much utility as the worst-off buyer has at the lowest.
    assigned_goods = constraints.pairs.bundles.sole_goods[winning]
    least_utility = (values[winning] - lowest[assigned_goods]).min(initial=np.inf)
    price_limits = values[winning] - least_utility
    # A row has the form ≥, so price ≤ limit is negated.
    program.lp.add_rows(np.arange(len(winning)), assigned_goods, -1.0, -price_limits / program.unit)
    is_assigned = np.isin(program.goods, assigned_goods)
    program.lp.set_costs(program.goods, -1.0 * is_assigned)
    highest = program.generate(slacks)
    return maximin_split(constraints, lowest, highest, total, envy)


def maximin_split(
    constraints: UMConstraints, lowest: Floats, highest: Floats, total: float, envy: float = 0.0
) -> Floats:
    """The prices whose payments add up to `total`, and that leave the worst-off buyer best off.

    They leave no more than this `envy`, and none is below 0 unless the total forces it. `lowest` are the least such
    prices from 0 up. `highest` are the greatest that leave every buyer at least some common utility.

    Shifting `highest` by a common amount creates no envy, and changes all utilities alike, so the split stays
    maximin (Gal, Mash, Procaccia and Zick 2016).
    """
    pairs = constraints.pairs
    winning = winning_pairs(constraints.allocation)
    require(len(winning) > 0, "nobody can be placed, so nobody pays the total; add some bids")
    _check_precision(constraints, winning, total)

    assigned_goods = pairs.bundles.sole_goods[winning]
    least = lowest[assigned_goods]
    largest_value = np.abs(constraints.held[winning]).max()
    if least.sum() - total > rounding(largest_value + abs(total), _ROUNDING):  # Some prices must go below 0.
        least = np.full(len(winning), -np.inf)
    prices = np.zeros(len(pairs.goods))
    prices[assigned_goods] = _shifted_to_total(highest[assigned_goods], least, total)

    # A good that nobody holds costs just enough to tempt nobody. An unassigned bidder's gain is −∞, so it has no say.
    is_vacant = pairs.unsold(winning) == pairs.supply
    bids = np.flatnonzero(is_vacant[pairs.bundles.sole_goods])
    bidders_own_goods = pairs.bundles.sole_goods[constraints.allocation[pairs.owners[bids]]]
    indifferent_prices = prices[bidders_own_goods] + constraints.gains[bids] - envy
    np.maximum.at(prices, pairs.bundles.sole_goods[bids], indifferent_prices)
    return prices + 0.0  # This turns −0 into 0.


def _shifted_to_total(most: Floats, least: Floats, total: float) -> Floats:
    """Shift the amounts `most` equally until they add up to `total`.

    None falls below its `least`, which is finite for all of them or −∞ for all.
    """
    if np.isneginf(least).all():
        fall = (most.sum() - total) / len(most)
    else:
        # Suppose that only the k amounts with the most room end above their least. They share what the total leaves.
        rooms = np.sort(most - least)[::-1]
        falls_by_k = (rooms.cumsum() - (total - least.sum())) / np.arange(1, len(most) + 1)
        fall = falls_by_k.max()
    amounts = np.maximum(most - fall, least)

    # Those sums can be far larger than the total, and lose its cents. The amounts that can move make that up.
    can_move = amounts > least
    if can_move.any():
        shortfall = math.fsum([total, *-amounts])
        amounts[can_move] += shortfall / can_move.sum()
    return np.asarray(np.maximum(amounts, least))


def _check_precision(constraints: UMConstraints, winning: Ints, total: float) -> None:
    """A maximin split compares the winners' utilities, so one huge number among them would absorb every rent."""
    magnitudes = np.abs(constraints.held)
    largest = winning[magnitudes[winning].argmax()]
    least_magnitude = magnitudes.min(initial=np.inf, where=magnitudes > 0)
    require(
        magnitudes[largest] <= _WIDEST_SPAN * max(abs(total), least_magnitude, 1.0),
        f"{extended(constraints.pairs).describe(largest)} must be matched, and beside its number of "
        f"{magnitudes[largest]:.3g} a total of {total:g} is lost in rounding; write a realistic number, or leave it "
        "blank to rule that match out",
    )
