"""The learner's loop: plan, ask, and look again, until the goal is met or the budget or the time is spent.

`celearn certify` takes one turn of it: what to ask now, and how much is still to come.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.elicitation.narrowing import Goal, Plan, Stop, plan_narrowing
from celearn.elicitation.oracle import Oracle, collect
from celearn.elicitation.replays import ReplayGuard
from celearn.evidence.certificate import CertifiedOutcome, best_outcome, gap_of, met_target
from celearn.evidence.combined import Evidence
from celearn.evidence.per_pair import pooled_deviation
from celearn.evidence.source import Queries
from celearn.evidence.sufficient_statistics import RESOLUTION, SufficientStatistics
from celearn.market import Allocation, Market
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import Deadline
from celearn.support.progress import begin, current_status
from noisy_markets.arrays import Floats
from noisy_markets.errors import InputError, require

ASKING_SHARE = 0.85
"""Of the time limit. The rest is for the certificate."""
_FEW_ANSWERS = 10_000
"""Up to this many, the target is tested after every 5% more answers; from there on, once they have doubled."""
_REHEARSED_ROUNDS = 200
_MOST_FORECAST = 10**15


class Interview(NamedTuple):
    """Where answers come from, what checks them, what keeps each reply safe, and what cuts a batch to the budget."""

    oracle: Oracle
    guard: ReplayGuard
    save_if_due: Callable[[], None]
    within_budget: Callable[[Queries], Queries]


def ask_until_met(evidence: Evidence, goal: Goal, interview: Interview) -> Plan:
    """Add answers to `evidence`, and return the last plan, with why the asking ended."""
    deadline = goal.deadline.share(ASKING_SHARE)
    while True:
        plan, questions = next_questions(evidence, replace(goal, deadline=deadline) if deadline.left else goal)
        if questions.total == 0:
            return plan
        questions = interview.within_budget(questions)
        if questions.total == 0 or deadline.left == 0:
            return replace(plan, stop=Stop.TIME if questions.total else Stop.QUERIES)
        standing = f"loss above floor {plan.excess:.4g}, target {goal.target_loss:g}"
        first_look = bool(evidence.unanswered[questions.positions].any())
        only_checks = plan.shrink.max() <= 1
        for piece in _pieces(questions, evidence.stats.queries, whole=first_look or only_checks):
            ask(evidence.stats, piece, interview, deadline, standing)
            evidence.update(np.flatnonzero(np.bincount(piece.positions)))
            if deadline.left == 0 or (piece is not questions and plan.looks_done(evidence.intervals)):
                break


def ask(
    stats: SufficientStatistics, questions: Queries, interview: Interview, deadline: Deadline, standing: str
) -> None:
    """Tally the answers to `questions`, or as many as come in time. The progress display shows `standing`."""
    answered = stats.queries
    begin(f"{answered:,} answers, {standing}")
    for count in collect(interview.oracle, stats, questions, interview.guard.check):
        answered += count
        current_status().stage = f"{answered:,} answers, {standing}"
        interview.save_if_due()
        if deadline.left == 0:
            return


def cut_to(questions: Queries, budget: float) -> Queries:
    """The first questions, or every count cut in proportion, if all of them would overrun `budget`."""
    if questions.total <= budget:
        return questions
    if budget < 1:
        return Queries.none()
    budget = math.floor(budget)
    if questions.counts.max() == 1 or questions.held_out.any():  # A model's order must have no gaps.
        return next(_slices(questions, budget))
    ends = np.floor(np.cumsum(questions.counts) / questions.total * budget)
    counts = np.diff(ends, prepend=0).astype(np.intp)
    return questions._replace(counts=counts).take(counts > 0)


def _pieces(questions: Queries, answered: int, *, whole: bool) -> Iterable[Queries]:
    """A batch in order, cut where it is worth testing whether the rest is still needed."""
    size = max(answered // 20, 1) if answered < _FEW_ANSWERS else answered
    if whole or questions.total <= size:
        return [questions]
    return _slices(questions, size)


def _slices(questions: Queries, size: int) -> Iterator[Queries]:
    """A batch in order, `size` answers at a time."""
    ends = np.cumsum(questions.counts)
    for start in range(0, questions.total, size):
        counts = np.minimum(ends, start + size) - np.maximum(ends - questions.counts, start)
        yield questions._replace(counts=counts).take(counts > 0)


def next_questions(evidence: Evidence, goal: Goal, *, restate: bool = False) -> tuple[Plan, Queries]:
    """The questions that narrow the intervals or, once no narrowing is left to do, the spot checks still owed."""
    top = float(np.abs(evidence.intervals.estimates.values[~evidence.unanswered]).max(initial=0.0))
    require(
        goal.target_loss >= RESOLUTION * top,
        f"a target loss of {goal.target_loss:g} is lost in the rounding of values near {top:g}; "
        f"raise it to {2 * RESOLUTION * top:.1g}, or take out the part that every value shares",
    )
    plan = plan_narrowing(evidence.intervals, goal)
    if plan.shrink.max() <= 1 and plan.stop is Stop.BIAS:  # What is within reach must not be judged by placeholders.
        plan = replace(plan, shrink=np.where(evidence.unanswered, np.inf, 0.0))
    if plan.shrink.max() > 1:
        return plan, evidence.questions(plan.shrink, goal.deadline, restate=restate)
    return plan, evidence.spot_checks(plan.allocation, test_scale=goal.test_scale)


def conclude(evidence: Evidence, goal: Goal, plan: Plan) -> tuple[CertifiedOutcome, bool]:
    """The plan's allocation at its best prices, and whether that meets the goal with no spot check owed."""
    outcome = best_outcome(evidence.intervals, plan.allocation, plan.prices, bundle=goal.bundle, deadline=goal.deadline)
    owed = evidence.spot_checks(plan.allocation, test_scale=goal.test_scale)
    return outcome, outcome.meets(goal.target_loss) and owed.total == 0


def why_unmet(evidence: Evidence, goal: Goal, outcome: CertifiedOutcome, plan: Plan) -> str:
    """Why the asking ended short of the target, in words."""
    if plan.stop is Stop.MET:  # The certificate fell short of the plan's own bounds.
        return "the time limit cut the certificate short" if goal.deadline.is_set else "rounding hides the last step"
    if plan.stop is not Stop.BIAS:
        return str(plan.stop)
    verdict = "more answers are unlikely to"
    if _is_out_of_reach(evidence, goal, plan.allocation):
        verdict = "more answers with the same means cannot"
    elif plan.reachable <= goal.target_loss:
        verdict = "the estimates leave almost no room to"
    return (
        f"under a bias of {evidence.stats.bias:g}, {verdict} meet the target of {goal.target_loss:g}; these answers "
        f"meet {1.001 * met_target(outcome):.4g}, and endless ones would meet no less than about {plan.reachable:.3g}"
    )


def _is_out_of_reach(evidence: Evidence, goal: Goal, allocation: Allocation) -> bool:
    """Whether it is proven that no further answers meet the target. docs/guarantee.md has the argument."""
    intervals, stats = evidence.intervals, evidence.stats
    if goal.deadline.is_set or evidence.model is not None or stats.stated is not None:
        return False
    bias = np.where(stats.pairs.sizes > 0, stats.bias, 0.0)
    means = replace(intervals, lower=intervals.lower + bias, upper=intervals.upper - bias)
    # Later estimates, which cap the payments, may be higher than today's.
    highest = Market(stats.pairs, means.upper)
    narrowest = replace(intervals, estimates=highest, lower=means.upper - bias, upper=means.lower + bias)
    if best_outcome(narrowest, allocation, bundle=goal.bundle).meets(goal.target_loss):
        return False
    any_other = stats.bias - gap_of(means, allocation)
    if not rewrite_for(stats.pairs).has_rm_condition:  # Then only the target for the welfare gap speaks against it.
        any_other /= len(allocation)
    return not pooled_deviation(stats) if stats.noise_scale == 0 else any_other > goal.target_loss


def forecast(evidence: Evidence, goal: Goal, plan: Plan, questions: Queries) -> tuple[int, bool]:
    """The answers still needed if the estimates are right, `questions` included, and whether that is only a minimum.

    The loop is rehearsed on a copy, in which every answer equals the estimate. Without an estimate it cannot be.
    """
    if evidence.unanswered[questions.positions].any() or not np.isnan(questions.widths).all():
        return questions.total, questions.total > 0
    begin("forecasting the answers still needed")
    estimates = evidence.intervals.estimates.values
    never_changed = (evidence.stats.pairs, evidence.intervals, evidence.features)
    rehearsal = deepcopy(evidence, memo={id(shared): shared for shared in never_changed})
    total = 0
    for _ in range(_REHEARSED_ROUNDS):
        total += questions.total
        if questions.total == 0 or goal.deadline.left == 0 or total > _MOST_FORECAST:
            break
        _answer_as_estimated(rehearsal.stats, questions, estimates)
        try:
            rehearsal.update(np.unique(questions.positions))
        except InputError:  # Made-up answers refute nothing.
            break
        plan, questions = next_questions(rehearsal, goal)
    return total, questions.total > 0 or plan.stop is not Stop.MET


def _answer_as_estimated(stats: SufficientStatistics, questions: Queries, estimates: Floats) -> None:
    """Made-up answers scatter like those so far, unless there is a stated scale that they might refute."""
    for held_out in (False, True):
        some = questions.take(questions.held_out == held_out)
        positions, which = np.unique(some.positions, return_inverse=True)
        added = np.bincount(which, some.counts).astype(np.intp)
        added_squares = np.zeros(len(positions))
        if stats.noise_scale is None:
            counts, _, squares = stats.moments(positions)
            added_squares = squares / np.maximum(counts, 1) * added
        stats.merge(positions, added, estimates[positions], added_squares, held_out=held_out)
