"""The certified learner: ask only what the certificate needs, and keep every answer."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from tqdm import tqdm

from celearn.elicitation.keeping import keeping
from celearn.elicitation.narrowing import Goal
from celearn.elicitation.next_questions import conclude, forecast, next_questions
from celearn.elicitation.oracle import Ask, Oracle, PairsLike, collect, prepare
from celearn.elicitation.replay import ReplayGuard
from celearn.evidence.combined import Evidence
from celearn.evidence.features import Features
from celearn.evidence.observations import Observations
from celearn.evidence.outcome import CertifiedOutcome, wants_bundle_prices
from celearn.evidence.source import Questions
from celearn.evidence.tally import Range
from celearn.market import Pairs
from celearn.market.naming import Supply
from celearn.support import clock
from celearn.support.clock import NEVER, Deadline
from celearn.support.errors import require
from celearn.support.files import PathLike

_ASKING_SHARE = 0.85
"""Of the time limit. The rest is for the certificate."""
_FEW_ANSWERS = 10_000
"""Up to this many, the target is tested after every 5% more answers; from there on, once they have doubled."""


@dataclass(frozen=True, kw_only=True)
class Learned(CertifiedOutcome):
    """A certified outcome, whether it met its target, and the answers behind it."""

    converged: bool
    observations: Observations = field(repr=False)
    _state: tuple[Evidence, Goal] = field(repr=False, compare=False)

    @property
    def queries(self) -> int:
        """How many answers the outcome rests on, resumed ones included."""
        return self.observations.queries

    @cached_property
    def forecast_queries(self) -> int:
        """The further answers that the target is expected to take; only a minimum while some pair has none."""
        return 0 if self.converged else forecast(*self._state, next_questions(*self._state)[1])[0]


def learn(
    pairs: PairsLike,
    oracle: Oracle | Ask,
    *,
    target_loss: float,
    value_range: Range | None = None,
    noise_scale: float | None = None,
    features: Features | None = None,
    model_error: float = 0.0,
    prices: str = "linear",
    supply: Supply = None,
    delta: float = 0.05,
    max_queries: int | None = None,
    time_limit: float | None = None,
    resume: Observations | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Learned:
    """Query `oracle` until the outcome meets `target_loss`, or `max_queries` or `time_limit` is spent.

    With probability 1 − `delta`, the true UM loss is at most `certified_loss`, and no allocation is better by more
    than `welfare_gap`. That needs every answer to have the pair's true value as its mean, whatever was answered
    before, and to lie in `value_range`, or to have sub-Gaussian noise of `noise_scale`, or both.

    With `features`, each buyer's values must also be linear in them, within `model_error`, and few bundles are asked.
    `prices` is "linear", for prices per good, or "bundle", which has no floor.

    Any exception, Ctrl-C included, leaves with the answers so far as its `observations` attribute, for `resume`.
    A `checkpoint` file is kept up to date as answers arrive, and resumed from if it exists.
    """
    goal = Goal(target_loss, wants_bundle_prices(prices), Deadline.after(time_limit))
    require(max_queries is None or max_queries >= 0, f"max_queries must be at least 0, not {max_queries}")
    require(value_range is not None or noise_scale is not None, "state value_range or noise_scale, or both")
    pairs, oracle = prepare(pairs, oracle, supply)
    if checkpoint is not None and Path(checkpoint).exists():
        require(resume is None, f"{checkpoint} already holds answers; drop `resume` or name a new checkpoint")
        resume = Observations.load(checkpoint)
    observations = _starting_point(pairs, resume, value_range, noise_scale, modelled=features is not None)
    asking, guard = replace(goal, deadline=goal.deadline.share(_ASKING_SHARE)), ReplayGuard(observations)
    bar = tqdm(desc="learning", unit=" queries", unit_scale=True, delay=clock.QUIET_SECONDS, disable=not progress)
    with bar, keeping(observations, checkpoint) as save_if_due:
        evidence = Evidence(observations, delta, features, model_error)
        if resume is not None and resume.heads is not None:  # Those answers were chosen by a learner, and not blindly.
            evidence.hold_out_unplanned()
        while True:
            plan, questions = next_questions(evidence, asking if asking.deadline.left else goal)
            questions = _affordable(questions, math.inf if max_queries is None else max_queries - observations.queries)
            if questions.total == 0 or asking.deadline.left == 0:
                break
            state = f"loss above floor {plan.excess:.4g}, target {target_loss:g}, asking {questions.total:,} more"
            bar.set_postfix_str(state, refresh=False)
            first_look = bool(evidence.blind[questions.positions].any())
            for piece in _pieces(questions, observations.queries, whole=first_look):
                for answers in collect(oracle, observations, piece, guard.check):
                    bar.update(answers)
                    save_if_due()
                    if asking.deadline.left == 0:
                        break
                evidence.update(np.flatnonzero(np.bincount(piece.positions)))
                if asking.deadline.left == 0 or (piece is not questions and plan.looks_done(evidence.intervals)):
                    break
        outcome, converged = conclude(evidence, goal, plan)
    state_now = (evidence, replace(goal, deadline=NEVER))
    return Learned(**vars(outcome), converged=converged, observations=observations, _state=state_now)


def _starting_point(
    pairs: Pairs, resume: Observations | None, value_range: Range | None, noise_scale: float | None, *, modelled: bool
) -> Observations:
    found = (resume.carried_to if resume else Observations.none)(pairs, value_range, noise_scale)
    if found.strays:
        counted = f"{len(found.strays):,} saved answers lie outside value_range, and count as its nearest end"
        warnings.warn(f"{counted}; the guarantee is for answers cut off there", stacklevel=3)
    if found.heads is None:
        found = replace(found, heads=np.zeros(len(pairs), dtype=np.uint64))
    return replace(found, held_out=np.zeros((2, len(pairs)))) if modelled and found.held_out is None else found


def _affordable(questions: Questions, budget: float) -> Questions:
    """The first questions, or every count cut in proportion, if all of them would overrun `budget`."""
    if questions.total <= budget:
        return questions
    budget = max(math.floor(budget), 0)
    if questions.counts.max(initial=1) == 1 or questions.held_out.any():  # A model's order must have no gaps.
        return next(_slices(questions, budget)) if budget else Questions.joined([])
    counts = np.diff(np.floor(np.cumsum(questions.counts) / questions.total * budget), prepend=0).astype(np.intp)
    return questions._replace(counts=counts).take(counts > 0)


def _pieces(questions: Questions, answered: int, *, whole: bool) -> Iterator[Questions]:
    """A batch in order, cut where it is worth testing whether the rest is still needed."""
    size = max(answered // 20, 1) if answered < _FEW_ANSWERS else answered
    return iter([questions]) if whole or questions.total <= size else _slices(questions, size)


def _slices(questions: Questions, size: int) -> Iterator[Questions]:
    ends = np.cumsum(questions.counts)
    for start in range(0, questions.total, size):
        counts = np.minimum(ends, start + size) - np.maximum(ends - questions.counts, start)
        yield questions._replace(counts=counts).take(counts > 0)
