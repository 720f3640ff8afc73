"""The second stage of `learn_from_demand`: lowering the certified welfare gap and UM loss until they meet the target.

The stated demand error counts in full in every buyer's bound, and no query reduces it. The *slack* is what the target
allows beyond that error. The UM loss is measured from the *floor*, the lower bound on the UM loss of linear prices.
"""

import math
from dataclasses import replace

import numpy as np

from celearn.elicitation.demand.elicitor import Elicitor
from celearn.elicitation.demand.inference import Inference
from celearn.elicitation.demand.query_prices import Relaxation, level_prices, relaxation, supporting_prices
from celearn.elicitation.demand.search import must_stop_searching
from celearn.elicitation.goal import Goal
from celearn.elicitation.narrowing import LEAST_SLACK
from celearn.evidence.certified_bounds import loss_floor
from celearn.evidence.worst_case import payment_caps
from celearn.market import NOTHING
from noisy_markets.arrays import Floats

_LEAST_PROGRESS = 1 / 8
"""A round that lists no new bundle is progress only if it lowers the UM loss by this share of the slack."""
_NOISE_SHARE = 0.7
"""Repeats aim at this share of the slack, since they look only at listed bundles and the certificate covers all."""


def tighten_certificate(elicitor: Elicitor, goal: Goal) -> str:
    """Query until the target is met, or no query promises to help. Return the reason to give if it is not met."""
    reason = _query_while_it_helps(elicitor, goal)
    if elicitor.spent_limit is not None:
        return f"{elicitor.spent_limit} is spent"
    return reason


def _query_while_it_helps(elicitor: Elicitor, goal: Goal) -> str:
    """Each step works on the first of these that it can: the welfare gap, the test of the noise scale, the UM loss."""
    demand_error = elicitor.observations.demand_error
    slack = _slack(elicitor, goal.target_loss)
    allowed_gap = len(elicitor.pairs.buyers) * (demand_error + slack)
    while len(elicitor.known.preferences.rounds):
        known = elicitor.known
        gap_is_met = known.preferences.welfare_gaps_by_round(known.allocation).min() <= allowed_gap
        if not gap_is_met and _try_to_lower_gap(elicitor, allowed_gap):
            continue
        if elicitor.ask_values(known.evidence.spot_checks(known.allocation, test_scale=True)):
            continue

        prices, losses = known.preferences.best_prices(known.allocation)
        loss = float(losses.max())
        caps = payment_caps(known.intervals, known.allocation)
        floor = loss_floor(known.intervals, known.allocation, prices, caps, elicitor.deadline)
        loss_is_met = loss <= floor + demand_error + slack
        if loss_is_met or elicitor.demand_counts.max() >= elicitor.max_rounds:
            if gap_is_met:
                return "the target is too small for the errors that were stated"
            return "by the estimates, the target is below or too near the least welfare gap that prices can certify"
        if not _try_to_lower_loss(elicitor, goal, prices, loss - demand_error, slack):
            break
    return "more queries no longer lower the certified loss"


def _slack(elicitor: Elicitor, target: float) -> float:
    """The target less the demand error. If that is too small ever to be reached, the run aims at error + target."""
    observations = elicitor.observations
    least_slack = 0.0 if observations.noise_scale == 0 else LEAST_SLACK * target
    if target - observations.demand_error > least_slack:
        return target - observations.demand_error
    return target


def _try_to_lower_loss(elicitor: Elicitor, goal: Goal, best_prices: Floats, loss: float, slack: float) -> bool:
    """Ask a round at better prices, or else repeat value queries. Return whether either made progress.

    `loss` is the certified UM loss at the `best_prices` so far, less the demand error.
    """
    listed_before = len(elicitor.pairs)
    prices = supporting_prices(elicitor.known, best_prices, loss, slack, elicitor.deadline)
    if elicitor.try_round(prices):
        _, losses = elicitor.known.preferences.best_prices(elicitor.known.allocation)
        new_loss = losses.max() - elicitor.observations.demand_error
        if len(elicitor.pairs) > listed_before or new_loss < loss - _LEAST_PROGRESS * slack:
            return True
    # No round could be asked, or it showed nothing new. So try whether noise in the listed values causes the loss.
    return elicitor.narrow_intervals(replace(goal, target_loss=_NOISE_SHARE * slack))


def _try_to_lower_gap(elicitor: Elicitor, allowed_gap: float) -> bool:
    """Ask a round that promises a smaller bound, or else repeat value queries. Return whether anything was asked."""
    known = elicitor.known
    relaxed = relaxation(known.preferences, elicitor.deadline)
    # No prices remove the demand errors or the integrality gap. The margin is for the duality gap and the noise.
    demand_errors = len(known.allocation) * elicitor.observations.demand_error
    integrality_gap = relaxed.lower - known.welfare
    margin = allowed_gap - demand_errors - integrality_gap
    if margin <= 0 and elicitor.max_questions == math.inf:
        return False  # The target is out of reach. A run with a cap goes on, and spends the cap on a smaller gap.

    prices_promise_more = 0 < margin < 2 * relaxed.duality_gap and not must_stop_searching(elicitor, margin)
    if prices_promise_more and elicitor.try_round(level_prices(known.preferences, relaxed)):
        return True
    shrink = _shrink_factors_for_gap(known, relaxed, elicitor.observations.bias, margin, allowed_gap)
    return elicitor.ask_values(known.evidence.next_queries(shrink))


def _shrink_factors_for_gap(
    known: Inference, relaxed: Relaxation, bias: float, margin: float, allowed_gap: float
) -> Floats:
    """For each pair, the factor by which its noise must fall for the best round to certify the allowed gap.

    A round's bound on the gap rests on two values for each buyer whose choice is not its own bundle: the values of
    those two bundles. Their noise shares a quarter of what their bias leaves of the `margin`, in equal parts.
    """
    preferences = known.preferences
    allocation = known.allocation
    # The fewer queries are left, the more a round is judged by the gap that it certifies now, and not by its estimate.
    scores = relaxed.round_bounds + known.pessimism.max() * preferences.welfare_gaps_by_round(allocation)
    chosen = preferences.chosen[preferences.rounds[np.argmin(scores)]]
    chose_another = chosen != allocation
    positions = np.append(chosen[chose_another], allocation[chose_another & (allocation != NOTHING)])

    total_bias = bias * np.count_nonzero(preferences.pairs.sizes[positions])
    allowed_noise = max((margin - total_bias) / 4, LEAST_SLACK * allowed_gap)
    noise = (known.intervals.upper - known.intervals.lower)[positions] / 2 - bias
    shrink = np.zeros(len(preferences.pairs))
    shrink[positions] = noise * len(positions) / allowed_noise
    return shrink
