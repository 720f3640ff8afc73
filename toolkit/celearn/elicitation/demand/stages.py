"""The order of the questions: first find the bundles that matter, and then certify an outcome."""

import math
from dataclasses import replace

import numpy as np

from celearn.elicitation.demand.questions import complete, dive, level_prices, relaxation, supporting_prices
from celearn.elicitation.demand.survey import Survey
from celearn.elicitation.narrowing import FINEST, Goal
from celearn.evidence.certificate import loss_floor
from celearn.evidence.source import payment_caps
from celearn.market import NOTHING
from noisy_markets.arrays import Floats
from noisy_markets.seeds import stream

_CLOSE = 1e-4
"""Of the welfare. Bounds this close end the search."""
_PATIENCE = 3
"""So do this many tries in a row that list no new bundle."""
_FOR_PRICING = 1 / 16
"""The share of each limit that the search leaves for pricing its allocation."""
_BUNDLES_PER_ROUND = 1.5  # So that max_rounds also ends a search that has no cap.


def explore(survey: Survey, target_loss: float) -> None:
    """Ask about whichever part of the welfare gap promises more: doubt about the prices, or bundles that do not fit."""
    supply, choices = survey.pairs.supply, survey.known.choices
    if (survey.left[survey.demands == 0] < 2).any():  # A choice without its value would show nothing.
        survey.value_bundles(dict.fromkeys(range(len(survey.pairs.buyers)), supply))
        return
    # All goods are free at first. A resumed run may lack the values of its last round.
    survey.ask_everyone(choices.prices[choices.rounds[-1, 0]] if len(choices.rounds) else np.zeros(len(supply)))
    welfare, tries, idle = survey.known.welfare, 0, 0
    while idle < _PATIENCE:
        relaxed = relaxation(survey.known.choices, survey.deadline)
        doubt, misfit = relaxed.upper - relaxed.lower, relaxed.lower - welfare
        close = max(target_loss / 4, _CLOSE * relaxed.upper)
        if doubt + misfit <= close or _must_certify(survey, doubt + misfit):
            break
        # Each try at fitting gains less than the last, since some of the misfit is in the market itself.
        prices_first = doubt > close and (idle or doubt * (1 + tries) > 2 * misfit)
        if prices_first and _ask_round(survey, level_prices(survey.known.choices, relaxed)):
            continue
        listed = len(survey.pairs)
        dive(survey, relaxed.prices, stream(0, "dive", listed, idle))
        complete(survey, relaxed, welfare, busy=survey.pairs.owners[listed:])
        welfare, tries = survey.known.welfare, tries + 1
        idle = 0 if len(survey.pairs) > listed else idle + 1


def _must_certify(survey: Survey, gap: float) -> bool:
    """Whether to stop searching, and keep what is left of the limits for prices and for repeats."""
    choices, left = survey.known.choices, survey.left.min()
    demands, bundles = survey.demands.max(), np.bincount(survey.pairs.owners).max()
    rounds, searched = max(demands, bundles / _BUNDLES_PER_ROUND), demands + bundles
    if survey.spent or rounds >= (1 - _FOR_PRICING) * survey.max_rounds or left <= _FOR_PRICING * searched:
        return True
    # Once half is used: a question lowers the gap by about gap / searched, or as a repeat, by about noise / left^1.5.
    widths = (choices.intervals.upper - choices.intervals.lower)[choices.chosen[choices.rounds[-1]]]
    noise = (widths - 2 * survey.observations.bias).clip(min=0).sum()
    return bool(left <= searched and noise / left**1.5 > gap / searched)


def _ask_round(survey: Survey, prices: Floats | None) -> bool:
    """Ask everyone at these prices, if the limits allow, and say whether any question was new."""
    answered = survey.demands.sum()
    if prices is not None and not survey.spent:
        survey.ask_everyone(prices)
    return bool(survey.demands.sum() > answered)


def settle(survey: Survey, goal: Goal) -> str:
    """Ask until the target is met, or no further question promises to help. Returns why, should it be the latter."""
    target, error = goal.target_loss, survey.observations.demand_error
    least_room = 0.0 if survey.observations.noise_scale == 0 else FINEST * target
    room = target - error if target - error > least_room else target
    allowed = len(survey.pairs.buyers) * (error + room)
    while len(survey.known.choices.rounds):
        known = survey.known
        gap_is_met = known.choices.gaps(known.allocation).min() <= allowed
        if not gap_is_met and _lower_gap(survey, allowed):
            continue
        if survey.ask_values(known.evidence.spot_checks(known.allocation, test_scale=True)):
            continue
        prices, losses = known.choices.best_prices(known.allocation)
        caps = payment_caps(known.intervals, known.allocation)
        floor = loss_floor(known.intervals, known.allocation, prices, caps, survey.deadline)
        if losses.max() <= floor + error + room or survey.demands.max() >= survey.max_rounds:
            if gap_is_met or survey.spent:
                return survey.spent or "the target leaves too little room for the errors that were stated"
            return "by the estimates, the target is below or too near the least welfare gap that prices can certify"
        if not _lower_loss(survey, replace(goal, target_loss=room), prices, float(losses.max()) - error):
            break
    return survey.spent or "more questions no longer lower the certified loss"


def _lower_loss(survey: Survey, goal: Goal, best: Floats, loss: float) -> bool:
    """Ask at better prices. If that shows nothing new, the noise in the listed values is what remains."""
    listed, room = len(survey.pairs), goal.target_loss
    prices = supporting_prices(survey.known, best, loss, room, survey.deadline)
    if _ask_round(survey, prices):
        _, losses = survey.known.choices.best_prices(survey.known.allocation)
        if len(survey.pairs) > listed or losses.max() - survey.observations.demand_error < loss - room / 8:
            return True
    return survey.narrow(replace(goal, target_loss=0.7 * room))


def _lower_gap(survey: Survey, allowed: float) -> bool:
    """Ask a better round, or repeat the values in the best one's bound. Returns whether anything was asked."""
    known, stats = survey.known, survey.observations
    choices, allocation, intervals = known.choices, known.allocation, known.intervals
    relaxed = relaxation(choices, survey.deadline)
    margin = allowed - len(allocation) * stats.demand_error - (relaxed.lower - known.welfare)
    if margin <= 0 and survey.max_questions == math.inf:  # `allowed` is out of reach, but a cap is there to be spent.
        return False
    prices_first = 0 < margin < 2 * (relaxed.upper - relaxed.lower) and not _must_certify(survey, margin)
    if prices_first and _ask_round(survey, level_prices(choices, relaxed)):
        return True
    chosen = choices.chosen[choices.rounds[np.argmin(relaxed.bounds + known.caution.max() * choices.gaps(allocation))]]
    differ = chosen != allocation
    positions = np.append(chosen[differ], allocation[differ & (allocation != NOTHING)])
    room = max((margin - stats.bias * np.count_nonzero(choices.pairs.sizes[positions])) / 4, FINEST * allowed)
    shrink = np.zeros(len(choices.pairs))
    shrink[positions] = ((intervals.upper - intervals.lower)[positions] / 2 - stats.bias) * len(positions) / room
    return survey.ask_values(known.evidence.questions(shrink))
