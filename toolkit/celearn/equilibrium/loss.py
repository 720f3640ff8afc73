"""The UM loss of each buyer: the utility that it would gain by choosing its best bundle at the given prices.

With several wins, each bid here must be for one good. A buyer who can gain at all can then gain by changing one bid.
"""

import numpy as np

from celearn.market import NOTHING, Allocation, ExtendedPairs, Market
from celearn.market.sparse import ranks_within
from celearn.side_constraints import rewrite_for
from noisy_markets.arrays import Bools, Floats, Ints, rounding

ROUNDING = 2e-11
"""A gain below this share of the numbers that it compares is rounding."""


def um_losses(pairs: ExtendedPairs, lower: Floats, upper: Floats, winning: Ints, costs: Floats) -> Floats:
    """The largest UM loss that each buyer can have, if each pair's number is from `lower` to `upper`.

    That worst case has the winning bids at their lower bounds and all others at their upper bounds. `costs` holds the
    price of each pair's bundle. All numbers are in the user's units.
    """
    if pairs.side_constraints.lower_is_better:
        lower, upper = -upper, -lower
    rewrite = rewrite_for(pairs)
    utilities = upper - costs
    utilities[winning] = lower[winning] - costs[winning]

    # A bid is better if it violates the UM condition against the bid that it would replace. Only those few
    # bids need sorting.
    replaced = _bids_to_replace(pairs, winning, utilities[winning])
    violations = rewrite.um_constraints(replaced, offered=upper, held=lower).violations_when(costs)
    better = np.flatnonzero(violations[: len(pairs)] > 0)

    # Each buyer chooses its best bids among those and its own, unless it would rather have nothing.
    chosen = _best_of_each_buyer(pairs, np.union1d(winning, better), utilities, rewrite.capacities(winning))
    chosen = chosen[utilities[chosen] >= pairs.outside_option]

    # The bids that it keeps would cancel, and only add rounding.
    taken_up = np.setdiff1d(chosen, winning, assume_unique=True)
    given_up = np.setdiff1d(winning, chosen, assume_unique=True)
    return pairs.sum_by_buyer(utilities, taken_up) - pairs.sum_by_buyer(utilities, given_up)


def um_losses_beyond_rounding(market: Market, winning: Ints, costs: Floats, *, chained: bool = False) -> Floats:
    """The `um_losses` at known values, with 0 for each buyer whose every gain is mere rounding.

    Prices are `chained` if they were found by adding up other winners' values, whose rounding they then carry.
    """
    can_gain = _can_gain_beyond_rounding(market, winning, costs, chained=chained)
    if not can_gain.any():
        return np.zeros(len(can_gain))
    losses = um_losses(market.pairs, market.values, market.values, winning, costs)
    return np.where(can_gain, losses, 0.0)


def _can_gain_beyond_rounding(market: Market, winning: Ints, costs: Floats, *, chained: bool) -> Bools:
    """For each buyer, whether walking away or taking one other bid gains more than rounding."""
    pairs = market.pairs
    values = -market.values if pairs.side_constraints.lower_is_better else market.values
    inherited_size = 0.0
    if chained or pairs.outside_option == -np.inf:  # Without an outside option, only other prices pin a price down.
        inherited_size = np.abs(values[winning]).max(initial=0.0)

    def rounding_of(bids: Ints) -> Floats:
        return np.asarray(rounding(np.abs(values[bids]) + np.abs(costs[bids]) + inherited_size, ROUNDING))

    # A buyer gains by walking away if its worst bid is worth less than that, even with rounding in its favour.
    least_utilities = _least_by_buyer(pairs, winning, values[winning] - costs[winning] + rounding_of(winning))
    can_gain = least_utilities < pairs.outside_option

    # It gains by another bid if that beats its worst, or beats 0 while it has room for more.
    thresholds = np.where(_has_room(pairs, winning), 0.0, least_utilities)
    values_to_beat = pairs.spread(thresholds)
    values_to_beat += costs  # In place, since a large market has tens of millions of bids.
    is_better = values > values_to_beat
    is_better[winning] = False
    is_better[pairs.empty] = False
    better = np.flatnonzero(is_better)
    is_clearly_better = values[better] - costs[better] - rounding_of(better) > thresholds[pairs.owners[better]]
    can_gain[pairs.owners[better[is_clearly_better]]] = True
    return can_gain


def _bids_to_replace(pairs: ExtendedPairs, winning: Ints, winning_utilities: Floats) -> Allocation:
    """For each buyer, the bid that it would give up for a better one: its worst, or NOTHING if it has room for more."""
    least_utilities = _least_by_buyer(pairs, winning, winning_utilities)
    is_worst = winning_utilities == least_utilities[pairs.owners[winning]]
    worst = np.full(len(pairs.buyers), NOTHING)
    worst[pairs.owners[winning[is_worst]]] = winning[is_worst]
    return np.where(_has_room(pairs, winning), NOTHING, worst)


def _least_by_buyer(pairs: ExtendedPairs, winning: Ints, winning_utilities: Floats) -> Floats:
    """The utility of each buyer's worst winning bid, or ∞ if it has none."""
    least = np.full(len(pairs.buyers), np.inf)
    np.minimum.at(least, pairs.owners[winning], winning_utilities)
    return least


def _has_room(pairs: ExtendedPairs, winning: Ints) -> Bools:
    """Which buyers could take one more bid without giving one up."""
    return np.asarray(pairs.count_by_buyer(winning) < rewrite_for(pairs).capacities(winning))


def _best_of_each_buyer(pairs: ExtendedPairs, bids: Ints, utilities: Floats, capacities: Floats) -> Ints:
    """Of these bids, the `capacities[i]` with the most utility for each buyer i."""
    order = np.lexsort((-utilities[bids], pairs.owners[bids]))  # By buyer, and then best first.
    bids = bids[order]
    owners = pairs.owners[bids]
    return np.asarray(bids[ranks_within(owners) < capacities[owners]])
