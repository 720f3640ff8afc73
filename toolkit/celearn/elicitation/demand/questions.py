"""What to ask next. Any questions keep the guarantee, and these find the bundles that matter.

Bundles that buyers pick at common prices seldom fit together, so `dive` and `complete` look for some that do.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.elicitation.demand.survey import Knowledge, Survey
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.certificate import at_worst
from celearn.evidence.choices import Choices
from celearn.evidence.source import payment_caps
from celearn.market import NOTHING
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import Deadline
from celearn.support.least_distance import least_distance
from noisy_markets.arrays import Floats, Ints, unit_for

_LOOSE = 30.0
"""A buyer's utility may move this many times further than a price, for the same distance."""
_LEAST_AIM, _MOST_AIM = 0.22, 0.6
"""A round aims to lower the bound as much as the last one did, within these shares of the doubt."""
_JITTER = 0.02
_BEAM_WIDTH = 2000


class Relaxation(NamedTuple):
    """By the estimates, the best welfare with shared bundles is from `lower` to `upper`, the least of the `bounds`."""

    lower: float
    upper: float
    bounds: Floats
    prices: Floats
    """Those of the round that gives `upper`."""


def relaxation(choices: Choices, deadline: Deadline) -> Relaxation:
    """Each round gives a bound. The lower end is the linear program of the listed bundles, solved here as its dual."""
    market, supply = choices.intervals.estimates, choices.pairs.supply
    unit, asked = unit_for(market.values), choices.prices[choices.rounds[:, 0]]
    bounds = np.array([prices @ supply + _utilities(choices, prices).sum() for prices in asked])
    program = TimedProgram(deadline)
    costs = np.append(supply, np.ones(len(market.pairs.buyers)))
    program.add_variables(len(costs), cost=costs)
    table = _dual_rows(choices)
    rows, columns = np.nonzero(table)
    program.add_rows(rows, columns, table[rows, columns], market.values / unit)
    return Relaxation(float(program.solve() @ costs) * unit, float(bounds.min()), bounds, asked[bounds.argmin()])


def _utilities(choices: Choices, prices: Floats) -> Floats:
    return choices.pairs.best_by_buyer(choices.intervals.estimates.values - choices.units @ prices, least=0.0)


def _dual_rows(choices: Choices) -> Floats:
    """For each pair, its cost and its buyer's utility, which together must cover its value."""
    return np.hstack([choices.units, np.eye(len(choices.pairs.buyers))[choices.pairs.owners]])


def level_prices(choices: Choices, relaxed: Relaxation) -> Floats | None:
    """The level method: the prices nearest to the best so far at which the listed bundles promise a smaller bound."""
    market, supply = choices.intervals.estimates, choices.pairs.supply
    if len(choices.rounds) == 1:  # Choices among free goods tell only the scale of the prices.
        return np.full(len(supply), market.values.max() / supply.sum())
    rows = np.vstack([_dual_rows(choices), -np.append(supply, np.ones(len(market.pairs.buyers)))])
    doubt, last_gain = relaxed.upper - relaxed.lower, relaxed.bounds[:-1].min() - relaxed.upper
    least = np.append(market.values, np.clip(last_gain, _LEAST_AIM * doubt, _MOST_AIM * doubt) - relaxed.upper)
    return _nearest(relaxed.prices, _utilities(choices, relaxed.prices), rows, least, relaxed.upper / supply.sum())


def supporting_prices(known: Knowledge, best: Floats, loss: float, room: float, deadline: Deadline) -> Floats:
    """Prices near the `best` so far, whose certified `loss` the listed bundles expect to fall most of the way.

    They aim within a quarter of the `room` of the least loss, and at a strict equilibrium if there is one.
    """
    choices, allocation = known.choices, known.allocation
    upper = np.where(known.evidence.unanswered, 0.0, known.intervals.upper)
    alternatives = at_worst(replace(known.intervals, upper=upper), allocation)
    caps = payment_caps(known.intervals, allocation)
    assert caps is not None
    lowest, _ = priced_by_part(alternatives, "least-worst", deadline, best, caps)
    rows = np.flatnonzero(np.isfinite(alternatives.gains))
    least = float(alternatives.violations(lowest)[rows].max(initial=-room))
    level = least + room / 4 if least > room / 4 else min(least / 2, 0.0) + max(least, 0.0)
    level += max(loss - max(least, 0.0) - 2 * room, 0.0) / 4
    sold_out = choices.pairs.unsold(allocation) == 0
    offered = np.vstack([choices.units, np.zeros((len(allocation), len(best)))])
    differences = (offered - choices.held(allocation)[alternatives.owners])[rows]
    typical = max(known.welfare, room) / choices.pairs.supply.sum()
    # Each alternative must stay within the level, and each payment within its cap.
    terms = np.vstack([differences, -choices.held(allocation)]) * sold_out
    bounds = np.append(alternatives.gains[rows] - level, -caps)
    found = _nearest(best * sold_out, np.zeros(0), terms, bounds, typical)
    return lowest if found is None else found * sold_out


def _nearest(prices: Floats, utilities: Floats, rows: Floats, least: Floats, typical_price: float) -> Floats | None:
    """The prices in the nearest x ≥ 0 to `prices` and `utilities` with rows x ≥ least. None if rounding hides it."""
    steps = np.sqrt((prices + typical_price / 10) * typical_price)  # Dear goods may move further than cheap ones.
    centre, steps = np.append(prices, utilities), np.append(steps, np.full(len(utilities), _LOOSE * steps.max()))
    rows, least = np.vstack([rows, np.eye(len(centre))]), np.append(least, np.zeros(len(centre)))
    found = least_distance(rows * steps, least - rows @ centre)
    return None if found is None else np.maximum(centre + steps * found.point, 0.0)[: len(prices)]


def dive(survey: Survey, prices: Floats, rng: np.random.Generator) -> None:
    """Buyers pick in turn near `prices`, and choose anew if a pick is gone. The last, a large one, takes the rest."""
    choices, values = survey.known.choices, survey.known.intervals.estimates.values
    sizes, left = survey.pairs.best_by_buyer(values, least=0.0), survey.pairs.supply.copy()
    out_of_reach = 2 * (sizes.max() + choices.error)
    *others, last = np.argsort(sizes * rng.lognormal(0, 0.3, len(sizes)), kind="stable").tolist()
    taken = {}
    for buyer in others:
        own, near = choices.pairs.by_buyer[buyer], prices * rng.lognormal(0, _JITTER, len(prices))
        taken[buyer] = choices.units[own[np.argmax(values[own] - choices.units[own] @ near)]]
        if (taken[buyer] > left).any():  # No price can offer only some of a good's units, so the answer may be cut.
            taken[buyer] = np.minimum(survey.ask_demand(buyer, np.where(left > 0, near, out_of_reach)), left)
        left -= taken[buyer]
    survey.value_bundles(taken | _most_hopeful(survey, last, left[None], needed=np.zeros(1)))


def complete(survey: Survey, relaxed: Relaxation, welfare: float, busy: Ints) -> None:
    """Ask each buyer the value of what the others' listed bundles leave, where that could beat `welfare` by most.

    If none could, and the buyer is not `busy`, ask about a bundle less one unit, which it may pick at no prices.
    """
    choices, prices, gap = survey.known.choices, relaxed.prices, relaxed.upper - welfare
    utilities = _utilities(choices, prices)
    # An allocation is below the round's bound by at least the utility that its buyers give up.
    shortfalls = utilities[choices.pairs.owners] - (choices.intervals.estimates.values - choices.units @ prices)
    takers, rests, worth = _partial_allocations(choices, shortfalls, gap)
    bundles: dict[int, Ints] = {}
    for buyer, own in enumerate(choices.pairs.by_buyer):
        bundles |= _most_hopeful(survey, buyer, rests[takers == buyer], welfare - worth[takers == buyer])
        if buyer not in bundles and buyer not in busy:
            rows, goods = np.nonzero(choices.units[own] * (shortfalls[own, None] <= gap))
            trimmed = choices.units[own[rows]]
            trimmed[np.arange(len(rows)), goods] -= 1
            bundles |= _most_hopeful(survey, buyer, trimmed, trimmed @ prices + utilities[buyer] - gap)
    survey.value_bundles(bundles)


def _partial_allocations(choices: Choices, shortfalls: Floats, gap: float) -> tuple[Ints, Ints, Floats]:
    """A beam search for the least shortfalls. For each find: the buyer who is left out, the rest, and its welfare."""
    pairs, units, values = choices.pairs, choices.units, choices.intervals.estimates.values
    takers, rests, worth, lost = np.full(1, NOTHING), pairs.supply[None], np.zeros(1), np.zeros(1)
    for buyer in np.argsort(-pairs.best_by_buyer(values, least=0.0), kind="stable"):
        own = np.flatnonzero((pairs.owners == buyer) & (shortfalls <= gap))
        # The last column leaves this buyer out: it gets its empty bundle for now, and falls short by nothing.
        allowed = np.column_stack([*((rests >= units[k]).all(axis=1) for k in own), takers == NOTHING])
        totals = np.where(allowed, lost[:, None] + np.append(shortfalls[own], 0.0), np.inf)
        kept = np.argsort(totals, axis=None, kind="stable")[: min(np.count_nonzero(totals <= gap), _BEAM_WIDTH)]
        rows, columns = np.unravel_index(kept, totals.shape)
        won = np.append(own, pairs.empty[buyer])[columns]
        takers = np.where(columns == len(own), buyer, takers[rows])
        rests, worth, lost = rests[rows] - units[won], worth[rows] + values[won], totals[rows, columns]
    return takers, rests, worth


def _most_hopeful(survey: Survey, buyer: int, offers: Ints, needed: Floats) -> dict[int, Ints]:
    """The new bundle among `offers`, if any, that the buyer's picks allow to be worth the most above `needed`."""
    choices, estimates = survey.known.choices, survey.known.intervals.estimates
    ever_picked = choices.units[choices.chosen[choices.buyers == buyer]].max(axis=0)
    rows, bundles = choices.rounds[:, buyer], np.minimum(offers, ever_picked)
    utilities = estimates.values[choices.chosen[rows]] - choices.costs[rows]
    gains = (utilities + bundles @ choices.prices[rows].T).min(axis=1) - needed
    valued = choices.units[(choices.pairs.owners == buyer) & ~survey.known.evidence.unanswered]
    for row in np.argsort(-gains, kind="stable"):
        if gains[row] > estimates.tolerance and not (valued == bundles[row]).all(axis=1).any():
            return {buyer: bundles[row]}
    return {}
