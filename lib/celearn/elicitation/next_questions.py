"""One turn of the loop that `learn` and `celearn certify` share: what to ask now, and how much is still to come."""

from copy import deepcopy

import numpy as np

from celearn.elicitation.narrowing import Goal, Plan, plan_narrowing
from celearn.evidence.combined import Evidence
from celearn.evidence.outcome import CertifiedOutcome, best_outcome
from celearn.evidence.source import Questions
from celearn.evidence.tally import Tally
from celearn.support.arrays import Floats
from celearn.support.errors import InputError
from celearn.support.progress import begin

_REHEARSED_ROUNDS = 200


def next_questions(evidence: Evidence, goal: Goal, *, restate: bool = False) -> tuple[Plan, Questions]:
    """The questions that narrow the intervals or, once those are narrow enough, the spot checks still owed."""
    plan = plan_narrowing(evidence.intervals, goal)
    if plan.shrink.max() > 1:
        return plan, evidence.questions(plan.shrink, restate=restate)
    return plan, evidence.spot_checks(plan.allocation)


def conclude(evidence: Evidence, goal: Goal, plan: Plan) -> tuple[CertifiedOutcome, bool]:
    """The plan's allocation at its best prices, and whether that meets the goal with no spot check owed."""
    outcome = best_outcome(evidence.intervals, plan.allocation, plan.prices, bundle=goal.bundle, deadline=goal.deadline)
    return outcome, outcome.meets(goal.target_loss) and evidence.spot_checks(plan.allocation).total == 0


def forecast(evidence: Evidence, goal: Goal, questions: Questions) -> tuple[int, bool]:
    """The answers still needed if the estimates are right, `questions` included, and whether that is only a minimum.

    The loop is rehearsed on a copy, in which every answer equals the estimate. Without an estimate it cannot be.
    """
    if evidence.unanswered[questions.positions].any() or not np.isnan(questions.widths).all():
        return questions.total, questions.total > 0
    begin("forecasting the answers still needed")
    estimates = evidence.intervals.estimates.values
    never_changed = (evidence.tally.pairs, evidence.intervals, evidence.features)
    rehearsal = deepcopy(evidence, memo={id(shared): shared for shared in never_changed})
    total = 0
    for _ in range(_REHEARSED_ROUNDS):
        total += questions.total
        if questions.total == 0 or goal.deadline.left == 0:
            break
        _answer_as_estimated(rehearsal.tally, questions, estimates)
        try:
            rehearsal.update(np.unique(questions.positions))
        except InputError:  # Made-up answers refute nothing.
            break
        _, questions = next_questions(rehearsal, goal)
    return total, questions.total > 0


def _answer_as_estimated(tally: Tally, questions: Questions, estimates: Floats) -> None:
    """Made-up answers scatter like those so far, unless there is a stated scale that they might refute."""
    for held_out in (False, True):
        some = questions.take(questions.held_out == held_out)
        positions, which = np.unique(some.positions, return_inverse=True)
        added = np.bincount(which, some.counts).astype(np.intp)
        added_squares = np.zeros(len(positions))
        if tally.noise_scale is None:
            counts, _, squares = tally.moments(positions)
            added_squares = squares / np.maximum(counts, 1) * added
        tally.merge(positions, added, estimates[positions], added_squares, held_out=held_out)
