"""What to ask next. Any prices keep the guarantee, and these find the bundles that matter.

Bundles that buyers pick at common prices seldom fit together, so `dive` and `repair` look for some that do.
"""

from typing import NamedTuple

import numpy as np

from celearn.elicitation.demand.survey import Knowledge, Survey
from celearn.equilibrium.projection import shortest_step
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.certificate import at_worst
from celearn.evidence.choices import Choices
from celearn.market import NOTHING, won
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import Deadline
from noisy_markets.arrays import Floats, Ints, unit_for

_LOOSE = 30.0
"""A buyer's utility may move this many times further than a price, for the same distance."""
_JITTER = 0.03
_DISCOUNTS = (0.0, 0.15, 0.3, 0.6)
"""For the buyer who chooses last, in turn."""
_RIVAL_BIDS = 200


def find_scale(survey: Survey, last_round: int) -> None:
    """From one price for all goods, raise those in excess demand and lower the others, in ever smaller steps."""
    supply = survey.pairs.supply
    survey.ask_everyone(np.zeros(len(supply)))
    prices = np.full(len(supply), survey.known.intervals.estimates.values.max() / supply.sum())
    if survey.rounds > 1:  # A resumed run goes on from its last prices.
        prices = survey.known.choices.prices[-1]
    for step in range(survey.rounds - 1, last_round):
        if survey.rounds >= last_round:
            return
        excess = (survey.ask_everyone(prices) - supply) / supply
        if not excess.any():
            return
        prices = prices * np.exp(excess.clip(-1, 1) / (1 + step / 4))


class Relaxation(NamedTuple):
    """What the estimates say about the best welfare if bundles could be shared. It lies from `lower` to `upper`."""

    lower: float
    upper: float
    prices: Floats
    """Those of the round that gives `upper`."""


def relaxation(choices: Choices, deadline: Deadline) -> Relaxation:
    """The lower end is the linear program of the listed bundles, solved here as its dual."""
    market, units = choices.intervals.estimates, choices.units
    supply, unit = market.pairs.supply, unit_for(market.values)
    asked = choices.prices[choices.rounds[:, 0]]
    promises = [p @ supply + market.pairs.best_by_buyer(market.values - units @ p, least=0.0).sum() for p in asked]
    program = TimedProgram(deadline)
    costs = np.append(supply, np.ones(len(market.pairs.buyers)))
    program.add_variables(len(costs), cost=costs)
    table = _dual_rows(choices)
    rows, columns = np.nonzero(table)
    program.add_rows(rows, columns, table[rows, columns], market.values / unit)
    return Relaxation(float(program.solve() @ costs) * unit, float(min(promises)), asked[np.argmin(promises)])


def _dual_rows(choices: Choices) -> Floats:
    """For each pair, its cost and its buyer's utility, which together must cover its value."""
    return np.hstack([choices.units, np.eye(len(choices.pairs.buyers))[choices.pairs.owners]])


def level_prices(choices: Choices, relaxed: Relaxation) -> Floats | None:
    """The level method: the prices nearest to the best so far at which the listed bundles promise the midpoint."""
    market, supply = choices.intervals.estimates, choices.pairs.supply
    utilities = market.pairs.best_by_buyer(market.values - choices.units @ relaxed.prices, least=0.0)
    steps = _step_sizes(relaxed.prices, relaxed.upper / supply.sum())
    found = _nearest(
        np.append(relaxed.prices, utilities),
        np.append(steps, np.full(len(utilities), _LOOSE * steps.max())),
        np.vstack([_dual_rows(choices), -np.append(supply, np.ones(len(utilities)))]),
        np.append(market.values, -(relaxed.lower + relaxed.upper) / 2),
    )
    return None if found is None else found[: len(supply)]


def supporting_prices(known: Knowledge, best: Floats, loss: float, room: float, deadline: Deadline) -> Floats:
    """Prices near the `best` so far, whose certified `loss` the listed bundles expect to fall most of the way.

    They aim within a quarter of the `room` of the least loss, and at a strict equilibrium if there is one.
    """
    choices, allocation = known.choices, known.allocation
    alternatives = at_worst(known.intervals, allocation)
    lowest, _ = priced_by_part(alternatives, "least-worst", deadline, best)
    rows = np.flatnonzero(np.isfinite(alternatives.gains))
    least = float(alternatives.violations(lowest)[rows].max(initial=-room))
    level = least + room / 4 if least > room / 4 else min(least / 2, 0.0) + max(least, 0.0)
    level += max(loss - max(least, 0.0) - 2 * room, 0.0) / 4
    sold_out = choices.pairs.unsold(allocation) == 0
    offered = np.vstack([choices.units, np.zeros((len(allocation), len(best)))])
    differences = (offered - choices.held(allocation)[alternatives.owners])[rows]
    prices = np.zeros(len(best))
    if (allocation != NOTHING).any() and sold_out.any():
        steps = _step_sizes(best, max(known.welfare, room) / choices.pairs.supply.sum())
        found = _nearest(best[sold_out], steps[sold_out], differences[:, sold_out], alternatives.gains[rows] - level)
        if found is None:
            return lowest
        prices[sold_out] = found
    return prices


def _step_sizes(prices: Floats, typical: float) -> Floats:
    """Dear goods may move further than cheap ones."""
    return np.asarray(np.sqrt((prices + typical / 100) * typical))


def _nearest(centre: Floats, steps: Floats, rows: Floats, least: Floats) -> Floats | None:
    """The x ≥ 0 with rows x ≥ least that is fewest `steps` from `centre`, or None if rounding hides it."""
    rows, least = np.vstack([rows, np.eye(len(centre))]), np.append(least, np.zeros(len(centre)))
    found = shortest_step(rows * steps, least - rows @ centre)
    return None if found is None else np.maximum(centre + steps * found[0], 0.0)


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
