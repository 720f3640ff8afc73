"""The order of the questions: first find the bundles that matter, and then certify an outcome."""

import math
from dataclasses import replace

import numpy as np

from celearn.elicitation.demand.questions import dive, find_scale, level_prices, relaxation, repair, supporting_prices
from celearn.elicitation.demand.survey import Survey
from celearn.elicitation.narrowing import FINEST, Goal
from celearn.evidence.certificate import loss_floor
from celearn.market import NOTHING
from noisy_markets.arrays import Floats
from noisy_markets.seeds import stream

_SCALE_ROUNDS, _LEVEL_ROUNDS, _DIVE_ROUNDS = 0.22, 0.63, 0.83
"""The share of `max_rounds` by which each stage ends. The rest is for the certificate."""
_MOST_SCALE_ROUNDS = 13
_BUNDLES_PER_ROUND = 0.52
"""Repairs stop once the buyers list this many bundles, for each round that they may be asked."""
_CLOSE = 1e-4
"""Of the welfare. Bounds this close end a stage."""


def explore(survey: Survey, target_loss: float) -> None:
    """Grow the list until it holds a good allocation. Each stage goes by the answers so far, so a run can resume."""
    most = survey.max_rounds
    survey.value_new_bundles()
    find_scale(survey, min(int(_SCALE_ROUNDS * most), _MOST_SCALE_ROUNDS, 3 + len(survey.pairs.goods)))
    relaxed = relaxation(survey.known.choices, survey.deadline)
    close = max(target_loss / 4, _CLOSE * relaxed.upper)
    while survey.rounds < int(_LEVEL_ROUNDS * most) and _level_round(survey, close):
        pass
    relaxed = relaxation(survey.known.choices, survey.deadline)
    for _ in range(int((_DIVE_ROUNDS - _LEVEL_ROUNDS) * most)):
        if survey.rounds >= int(_DIVE_ROUNDS * most) or relaxed.upper - survey.known.welfare <= close:
            break
        dive(survey, relaxed.prices, stream(0, "dive", survey.rounds))
    buyers = len(survey.pairs.buyers)
    while relaxed.upper - survey.known.welfare > close:
        allowed = int(_BUNDLES_PER_ROUND * most * buyers) + buyers - len(survey.pairs)
        if not repair(survey, relaxed.prices, min(allowed, buyers)):
            break


def _level_round(survey: Survey, close: float) -> bool:
    """Ask at prices that narrow the bounds on the best welfare, unless they are `close` already."""
    relaxed = relaxation(survey.known.choices, survey.deadline)
    if relaxed.upper - relaxed.lower <= close:
        return False
    prices = level_prices(survey.known.choices, relaxed)
    return prices is not None and _is_new_round(survey, prices)


def _is_new_round(survey: Survey, prices: Floats) -> bool:
    answered = len(survey.known.choices.chosen)
    survey.ask_everyone(prices)
    return len(survey.known.choices.chosen) > answered


def certify(survey: Survey, goal: Goal) -> str:
    """Ask until the target is met, or no further question promises to help. Returns why, should it be the latter."""
    target, error = goal.target_loss, survey.observations.demand_error
    least_room = 0.0 if survey.observations.noise_scale == 0 else FINEST * target
    room = target - error if target - error > least_room else target
    while True:
        known = survey.known
        owed = known.evidence.spot_checks(known.allocation, test_scale=True)
        if owed.total:
            survey.ask_values(owed)
            continue
        prices, losses = known.choices.best_prices(known.allocation)
        floor = loss_floor(known.intervals, known.allocation, prices, survey.deadline)
        if losses.max() > floor + error + room:
            if not _lower_loss(survey, replace(goal, target_loss=room), prices, float(losses.max()) - error):
                return "more questions no longer lower the certified loss"
        elif known.choices.gaps(known.allocation).min(initial=math.inf) <= len(losses) * (error + room):
            return "the target leaves too little room for the errors that were stated"
        elif not _lower_gap(survey, len(losses) * (error + room)):
            return "by the estimates, the target is below or too near the least welfare gap that prices can certify"


def _lower_loss(survey: Survey, goal: Goal, best: Floats, loss: float) -> bool:
    """Ask at better prices. If that shows nothing new, the noise in the listed values is what remains."""
    listed, room = len(survey.pairs), goal.target_loss
    prices = supporting_prices(survey.known, best, loss, room, survey.deadline)
    if _is_new_round(survey, prices):
        _, losses = survey.known.choices.best_prices(survey.known.allocation)
        if len(survey.pairs) > listed or losses.max() - survey.observations.demand_error < loss - room / 8:
            return True
    return survey.narrow(replace(goal, target_loss=0.7 * room))


def _lower_gap(survey: Survey, allowed: float) -> bool:
    """Narrow the values in the best round's bound or find a better round, if either could bring it to `allowed`."""
    known, tally = survey.known, survey.observations
    choices, allocation, intervals = known.choices, known.allocation, known.intervals
    relaxed = relaxation(choices, survey.deadline)
    margin = allowed - len(allocation) * tally.demand_error - (relaxed.lower - known.welfare)
    if margin <= 0:
        return False
    if _level_round(survey, margin / 2):
        return True
    best_round = choices.rounds[(choices.prices[choices.rounds[:, 0]] == relaxed.prices).all(axis=1)][0]
    chosen = choices.chosen[best_round]
    differ = chosen != allocation
    positions = np.append(chosen[differ], allocation[differ & (allocation != NOTHING)])
    room = max((margin - tally.bias * np.count_nonzero(choices.pairs.sizes[positions])) / 4, FINEST * allowed)
    shrink = np.zeros(len(choices.pairs))
    shrink[positions] = ((intervals.upper - intervals.lower)[positions] / 2 - tally.bias) * len(positions) / room
    questions = known.evidence.questions(shrink)
    survey.ask_values(questions)
    return questions.total > 0
