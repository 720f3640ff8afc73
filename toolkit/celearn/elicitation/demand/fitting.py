"""Finding bundles that fit together. Those that buyers pick at common prices seldom do."""

import numpy as np

from celearn.elicitation.demand.survey import Survey
from celearn.market import won
from noisy_markets.arrays import Floats, Ints

_JITTER = 0.03
_DISCOUNTS = (0.0, 0.15, 0.3, 0.6)
"""For the buyer who chooses last, in turn."""
_RIVAL_BIDS = 200


def dive(survey: Survey, prices: Floats, rng: np.random.Generator) -> None:
    """Let buyers choose in turn from what is left, the largest first, near `prices` and with a discount for waiting."""
    known, left = survey.known, survey.pairs.supply.copy()
    sizes = survey.pairs.best_by_buyer(known.intervals.estimates.values, least=0.0)
    out_of_reach = 2 * (sizes.max() + survey.observations.demand_error)
    order = np.argsort(-sizes * rng.lognormal(0, 0.3, len(sizes)), kind="stable")
    discount = _DISCOUNTS[survey.rounds % len(_DISCOUNTS)]
    for turn, buyer in enumerate(order.tolist()):
        own = prices * rng.lognormal(0, _JITTER, len(prices)) * (1 - discount * turn / len(order))
        if not left.any():
            break
        taken = np.minimum(survey.ask_demand(buyer, np.where(left > 0, own, out_of_reach)), left)
        survey.list_bundle(buyer, taken)
        left -= taken
    survey.value_new_bundles()


def repair(survey: Survey, prices: Floats, count: int) -> bool:
    """Ask the values of about `count` bundles that could improve the best allocation. False if there are none."""
    known = survey.known
    held = known.choices.held(known.allocation)
    before = won(known.intervals.estimates.values, known.allocation)
    promising = []
    for changed in _neighbours(survey, held, prices):
        movers = np.flatnonzero((changed != held).any(axis=1)).tolist()
        new = [(buyer, changed[buyer]) for buyer in movers if survey.position(buyer, changed[buyer]) is None]
        gain = sum(_hope(survey, buyer, changed[buyer]) - before[buyer] for buyer in movers)
        if new and gain > known.intervals.estimates.tolerance:
            promising.append((gain / len(new) ** 2, new))
    promising.sort(key=lambda entry: -entry[0])
    listed = len(survey.pairs)
    for _, new in promising:
        if len(survey.pairs) - listed + len(new) <= count:
            for buyer, units in new:
                survey.list_bundle(buyer, units)
    survey.value_new_bundles()
    return len(survey.pairs) > listed


def _hope(survey: Survey, buyer: int, units: Ints) -> float:
    """The most that a bundle may be worth, by the estimates and by its buyer's choices."""
    choices, values = survey.known.choices, survey.known.intervals.estimates.values
    position = survey.position(buyer, units)
    if position is not None:
        return float(values[position])
    rows = choices.buyers == buyer
    return float((values[choices.chosen[rows]] - choices.costs[rows] + choices.prices[rows] @ units).min())


def _neighbours(survey: Survey, held: Ints, prices: Floats) -> list[Ints]:
    """Allocations near `held`: one buyer takes the spare units, or takes a bundle that it likes from the others."""
    pairs, units = survey.pairs, survey.known.choices.units
    spare = pairs.supply - held.sum(axis=0)
    found = []
    for buyer in range(len(held)):
        changed = held.copy()
        changed[buyer] += spare
        found.append(changed)
    utilities = survey.known.intervals.estimates.values - units @ prices
    behind = pairs.spread(pairs.best_by_buyer(utilities, least=0.0)) - utilities
    for position in np.argsort(behind, kind="stable")[:_RIVAL_BIDS]:
        rival = pairs.owners[position]
        changed = held.copy()
        changed[rival] = units[position]
        for buyer in np.argsort(held @ prices, kind="stable").tolist():
            if buyer != rival:
                changed[buyer] -= np.clip(changed.sum(axis=0) - pairs.supply, 0, changed[buyer])
        found.append(changed)
        for buyer in np.flatnonzero((changed != held).any(axis=1)).tolist():
            with_spare = changed.copy()
            with_spare[buyer] += pairs.supply - changed.sum(axis=0)
            found.append(with_spare)
    return found
