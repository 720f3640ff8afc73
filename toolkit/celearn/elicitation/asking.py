"""The learner's loop: plan, ask, and look again, until the goal is met or the budget or the time is spent."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.elicitation.narrowing import Goal, Plan
from celearn.elicitation.next_questions import next_questions
from celearn.elicitation.oracle import Oracle, collect
from celearn.elicitation.replay import ReplayGuard
from celearn.evidence.combined import Evidence
from celearn.evidence.source import Questions
from celearn.evidence.tally import Tally
from celearn.support.deadline import Deadline
from celearn.support.progress import begin, current_status
from celearn.terms.certifying import plain_intervals

ASKING_SHARE = 0.85
"""Of the time limit. The rest is for the certificate."""
_FEW_ANSWERS = 10_000
"""Up to this many, the target is tested after every 5% more answers; from there on, once they have doubled."""


class Interview(NamedTuple):
    """Where answers come from, what checks them, and what to call after each reply to keep it safe."""

    oracle: Oracle
    guard: ReplayGuard
    save_if_due: Callable[[], None]


def ask_until_met(evidence: Evidence, goal: Goal, interview: Interview, max_queries: float = math.inf) -> Plan:
    """Add answers to `evidence`, and return the last plan."""
    deadline = goal.deadline.share(ASKING_SHARE)
    while True:
        plan, questions = next_questions(evidence, replace(goal, deadline=deadline) if deadline.left else goal)
        if questions.total == 0:
            return replace(plan, is_final=deadline.left > 0)
        questions = _affordable(questions, max_queries - evidence.tally.queries)
        if questions.total == 0 or deadline.left == 0:
            return plan
        standing = f"loss above floor {plan.excess:.4g}, target {goal.target_loss:g}"
        first_look = bool(evidence.unanswered[questions.positions].any())
        only_checks = plan.shrink.max() <= 1
        for piece in _pieces(questions, evidence.tally.queries, whole=first_look or only_checks):
            ask(evidence.tally, piece, interview, deadline, standing)
            evidence.update(np.flatnonzero(np.bincount(piece.positions)))
            if deadline.left == 0 or (piece is not questions and plan.looks_done(plain_intervals(evidence.intervals))):
                break


def ask(tally: Tally, questions: Questions, interview: Interview, deadline: Deadline, standing: str) -> None:
    """Tally the answers to `questions`, or as many as come in time. The progress display shows `standing`."""
    answered = tally.queries
    begin(f"{answered:,} answers, {standing}")
    for count in collect(interview.oracle, tally, questions, interview.guard.check):
        answered += count
        current_status().stage = f"{answered:,} answers, {standing}"
        interview.save_if_due()
        if deadline.left == 0:
            return


def _affordable(questions: Questions, budget: float) -> Questions:
    """The first questions, or every count cut in proportion, if all of them would overrun `budget`."""
    if questions.total <= budget:
        return questions
    if budget < 1:
        return Questions.none()
    budget = math.floor(budget)
    if questions.counts.max() == 1 or questions.held_out.any():  # A model's order must have no gaps.
        return next(_slices(questions, budget))
    ends = np.floor(np.cumsum(questions.counts) / questions.total * budget)
    counts = np.diff(ends, prepend=0).astype(np.intp)
    return questions._replace(counts=counts).take(counts > 0)


def _pieces(questions: Questions, answered: int, *, whole: bool) -> Iterable[Questions]:
    """A batch in order, cut where it is worth testing whether the rest is still needed."""
    size = max(answered // 20, 1) if answered < _FEW_ANSWERS else answered
    if whole or questions.total <= size:
        return [questions]
    return _slices(questions, size)


def _slices(questions: Questions, size: int) -> Iterator[Questions]:
    """A batch in order, `size` answers at a time."""
    ends = np.cumsum(questions.counts)
    for start in range(0, questions.total, size):
        counts = np.minimum(ends, start + size) - np.maximum(ends - questions.counts, start)
        yield questions._replace(counts=counts).take(counts > 0)
