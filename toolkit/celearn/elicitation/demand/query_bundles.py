"""Two heuristics that list bundles which fit together into a better allocation. Any bundles keep the guarantee.

Bundles that buyers choose at common prices often overlap, so rounds alone can leave the best allocation of listed
bundles well below the linear relaxation. Here a bundle is an array of the units of each good.
"""

from typing import NamedTuple

import numpy as np

from celearn.elicitation.demand.elicitor import Elicitor
from celearn.elicitation.demand.inference import Inference
from celearn.elicitation.demand.query_prices import Relaxation, best_utilities
from celearn.evidence.revealed_preference import RevealedPreferences
from celearn.market import NOTHING
from noisy_markets.arrays import Floats, Ints

_ORDER_JITTER = 0.3
_PRICE_JITTER = 0.02
"""The σ of the log-normal factors that vary the order of the buyers, and the prices, from one try to the next."""
_BEAM_WIDTH = 2000


def query_serial_choices(elicitor: Elicitor, prices: Floats, rng: np.random.Generator) -> None:
    """Build one allocation by serial dictatorship at about these prices, and sample its new bundles.

    The buyers go roughly from the smallest values to the largest. Each takes its best listed bundle if that is still
    available, and otherwise answers a demand query among the goods that are left. The last gets no demand query. It is
    asked the value of the rest, if `_most_promising` finds that worth asking.
    """
    preferences = elicitor.known.preferences
    values = preferences.intervals.estimates.values
    highest_values = preferences.pairs.best_by_buyer(values, least=0.0)
    prohibitive_price = 2 * (highest_values.max() + preferences.error)
    jittered_values = highest_values * rng.lognormal(0, _ORDER_JITTER, len(highest_values))
    order = np.argsort(jittered_values, kind="stable").tolist()

    units_left = preferences.pairs.supply.copy()
    bundles = {}
    for buyer in order[:-1]:
        jittered_prices = prices * rng.lognormal(0, _PRICE_JITTER, len(prices))
        listed = preferences.pairs.by_buyer[buyer]
        utilities = values[listed] - preferences.units[listed] @ jittered_prices
        bundle = preferences.units[listed[np.argmax(utilities)]]
        if (bundle > units_left).any():
            demanded = elicitor.ask_demand(buyer, np.where(units_left > 0, jittered_prices, prohibitive_price))
            bundle = np.minimum(demanded, units_left)  # No price can offer only some of a good's units.
        bundles[buyer] = bundle
        units_left -= bundle

    last_buyer = order[-1]
    rest = _most_promising(elicitor.known, last_buyer, candidates=np.array([units_left]), thresholds=np.zeros(1))
    if rest is not None:
        bundles[last_buyer] = rest
    elicitor.value_bundles(bundles)


def query_completions(elicitor: Elicitor, relaxed: Relaxation, incumbent_welfare: float, just_asked: Ints) -> None:
    """Sample, for each buyer, the most promising bundle to complete an allocation better than the incumbent.

    The candidates are the goods that listed bundles of the other buyers leave over. If none is promising, and the buyer
    is not among those `just_asked`, they are its own bundles less one unit, which no demand query may ever reveal.

    A pair's reduced cost is the utility that it gives up against its buyer's best bundle, at the best round's prices.
    An allocation is below that round's upper bound by at least the sum of its reduced costs. So in any allocation that
    beats the incumbent, that sum is less than the gap between the bound and the incumbent. A pair is *viable* if its
    own reduced cost is within that gap.
    """
    known = elicitor.known
    preferences = known.preferences
    gap = relaxed.upper - incumbent_welfare
    utilities = best_utilities(preferences, relaxed.prices)
    pair_utilities = preferences.intervals.estimates.values - preferences.units @ relaxed.prices
    reduced_costs = utilities[preferences.pairs.owners] - pair_utilities
    partial = _partial_allocations(preferences, reduced_costs, gap)

    bundles = {}
    for buyer, listed in enumerate(preferences.pairs.by_buyer):
        lacks_buyer = partial.left_out == buyer
        thresholds = incumbent_welfare - partial.welfare[lacks_buyer]
        bundle = _most_promising(known, buyer, partial.units_left[lacks_buyer], thresholds)
        if bundle is None and buyer not in just_asked:
            viable = listed[reduced_costs[listed] <= gap]
            smaller = _less_one_unit(preferences.units[viable])
            thresholds = smaller @ relaxed.prices + utilities[buyer] - gap  # At this value, the reduced cost is `gap`.
            bundle = _most_promising(known, buyer, smaller, thresholds)
        if bundle is not None:
            bundles[buyer] = bundle
    elicitor.value_bundles(bundles)


def _less_one_unit(bundles: Ints) -> Ints:
    """Every way of taking one unit out of one of the bundles."""
    rows, goods = np.nonzero(bundles)
    smaller = bundles[rows]
    smaller[np.arange(len(rows)), goods] -= 1
    return smaller


class _PartialAllocations(NamedTuple):
    """Feasible allocations of listed bundles, one to a row, each of which leaves out at most one buyer."""

    left_out: Ints
    """That buyer, or NOTHING."""
    units_left: Ints
    welfare: Floats
    reduced_cost: Floats
    """The sum over the buyers who are not left out."""


def _partial_allocations(preferences: RevealedPreferences, reduced_costs: Floats, gap: float) -> _PartialAllocations:
    """A beam search for the partial allocations with the least total reduced cost, which must be at most `gap`.

    It adds one buyer at a time, from the largest values to the smallest.
    """
    pairs = preferences.pairs
    values = preferences.intervals.estimates.values
    beam = _PartialAllocations(np.full(1, NOTHING), np.array([pairs.supply]), np.zeros(1), np.zeros(1))
    for buyer in np.argsort(-pairs.best_by_buyer(values, least=0.0), kind="stable"):
        # The buyer's options are its viable bundles, and lastly to be left out, with its empty bundle and at no cost.
        viable = np.flatnonzero((pairs.owners == buyer) & (reduced_costs <= gap))
        option_pairs = np.append(viable, pairs.empty[buyer])
        option_costs = np.append(reduced_costs[viable], 0.0)
        leave_out = len(viable)

        # These tables have a row for each allocation in the beam, and a column for each option.
        bundle_fits = [(beam.units_left >= preferences.units[pair]).all(axis=1) for pair in viable]
        is_allowed = np.column_stack([*bundle_fits, beam.left_out == NOTHING])
        total_costs = np.where(is_allowed, beam.reduced_cost[:, None] + option_costs, np.inf)

        width = min(np.count_nonzero(total_costs <= gap), _BEAM_WIDTH)
        cheapest = np.argsort(total_costs, axis=None, kind="stable")[:width]
        parents, options = np.unravel_index(cheapest, total_costs.shape)
        added_pairs = option_pairs[options]
        beam = _PartialAllocations(
            left_out=np.where(options == leave_out, buyer, beam.left_out[parents]),
            units_left=beam.units_left[parents] - preferences.units[added_pairs],
            welfare=beam.welfare[parents] + values[added_pairs],
            reduced_cost=total_costs[parents, options],
        )
    return beam


def _most_promising(known: Inference, buyer: int, candidates: Ints, thresholds: Floats) -> Ints | None:
    """The unsampled candidate whose value could exceed its threshold by most, or None if none could exceed it.

    A buyer who chose D at prices p has v(T) ≤ v(D) − p · D + p · T for every bundle T. The least of those bounds over
    the rounds is, by the estimates, the most that T could be worth. A candidate is first cut to the most units of each
    good that the buyer ever chose.
    """
    preferences = known.preferences
    estimates = known.intervals.estimates
    most_ever_chosen = preferences.units[preferences.chosen[preferences.buyers == buyer]].max(axis=0)
    bundles = np.minimum(candidates, most_ever_chosen)

    own_choices = preferences.rounds[:, buyer]
    utilities = estimates.values[preferences.chosen[own_choices]] - preferences.costs[own_choices]
    upper_bounds = (utilities + bundles @ preferences.prices[own_choices].T).min(axis=1)
    surpluses = upper_bounds - thresholds

    sampled_bundles = preferences.units[(preferences.pairs.owners == buyer) & ~known.evidence.lacks_estimate]
    for row in np.argsort(-surpluses, kind="stable"):
        bundle: Ints = bundles[row]
        if surpluses[row] > estimates.tolerance and not (sampled_bundles == bundle).all(axis=1).any():
            return bundle
    return None
