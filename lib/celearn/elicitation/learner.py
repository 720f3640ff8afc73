"""The certified learner: ask only what the certificate needs, and keep every answer."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from tqdm import tqdm

from celearn.elicitation.next_questions import Plan, plan_queries
from celearn.elicitation.oracle import Ask, Oracle, PairsLike, collect, prepare
from celearn.evidence.certificate import CertifiedOutcome, best_outcome
from celearn.evidence.intervals import Intervals
from celearn.evidence.observations import Observations, Range
from celearn.support.arrays import Ints
from celearn.support.errors import require
from celearn.support.files import PathLike

_QUIET_SECONDS = 3.0
_CHECKPOINT_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True)
class Learned(CertifiedOutcome):
    """A certified outcome, whether it met its target, and the answers behind it."""

    converged: bool
    observations: Observations = field(repr=False)

    @property
    def queries(self) -> int:
        """How many answers the outcome rests on, resumed ones included."""
        return self.observations.queries


def learn(
    pairs: PairsLike,
    oracle: Oracle | Ask,
    *,
    value_range: Range,
    target_loss: float,
    delta: float = 0.05,
    max_queries: int | None = None,
    resume: Observations | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Learned:
    """Query `oracle` until the certified loss is within `target_loss` of the floor, or `max_queries` is spent.

    With probability 1 − `delta`, the true UM loss is at most `certified_loss`. That needs every answer to
    lie in `value_range` and to have the pair's true value as its mean, whatever was answered before.

    Any exception, Ctrl-C included, leaves with the answers so far as its `observations` attribute, for `resume`.
    A `checkpoint` file is kept up to date as answers arrive, and resumed from if it exists.
    """
    check_target(target_loss)
    require(max_queries is None or max_queries >= 0, f"max_queries must be at least 0, not {max_queries}")
    pairs, oracle = prepare(pairs, oracle)
    if checkpoint is not None and Path(checkpoint).exists():
        require(resume is None, f"{checkpoint} already holds answers; drop `resume` or name a new checkpoint")
        resume = Observations.load(checkpoint)
    observations = resume.carried_to(pairs, value_range) if resume else Observations.none(pairs, value_range)
    intervals = observations.intervals(delta)
    bar = tqdm(desc="learning", unit=" queries", unit_scale=True, delay=_QUIET_SECONDS, disable=not progress)
    with bar, _keeping(observations, checkpoint) as save_if_due:
        while True:
            plan = plan_queries(intervals, observations.counts, target_loss)
            bar.set_postfix_str(f"loss above floor {plan.excess:.4g}, target {target_loss:g}", refresh=False)
            positions, counts = _affordable(
                plan, math.inf if max_queries is None else max_queries - observations.queries
            )
            if len(positions) == 0:
                return _result(intervals, plan, observations, target_loss)
            for answers in collect(oracle, observations, positions, counts):
                bar.update(answers)
                save_if_due()
            intervals = observations.intervals(delta, update=(intervals, positions))


def check_target(target_loss: float) -> None:
    """Refuse a target that no finite sample can reach."""
    require(0 < target_loss < math.inf, f"the target loss must be a number above 0, not {target_loss}")


def _result(intervals: Intervals, plan: Plan, observations: Observations, target_loss: float) -> Learned:
    outcome = best_outcome(intervals, plan.allocation, near=plan.prices)
    return Learned(**vars(outcome), converged=outcome.meets(target_loss), observations=observations)


def _affordable(plan: Plan, budget: float) -> tuple[Ints, Ints]:
    """The plan, with every count cut in proportion if it would overrun `budget`."""
    total = plan.counts.sum()
    if total <= budget:
        return plan.positions, plan.counts
    running = np.floor(np.cumsum(plan.counts) / total * max(math.floor(budget), 0)).astype(np.intp)
    counts = np.diff(running, prepend=0)
    return plan.positions[counts > 0], counts[counts > 0]


@contextmanager
def _keeping(observations: Observations, checkpoint: PathLike | None) -> Iterator[Callable[[], None]]:
    """Save before the first query (to fail early on a bad path), now and then, and on the way out."""
    saved = -math.inf

    def save_if_due(seconds: float = _CHECKPOINT_SECONDS) -> None:
        nonlocal saved
        if checkpoint is not None and time.monotonic() - saved >= seconds:
            observations.save(checkpoint)
            saved = time.monotonic()

    try:
        save_if_due()
        try:
            yield save_if_due
        finally:
            save_if_due(0.0)
    except BaseException as error:
        vars(error)["observations"] = observations
        error.add_note(f"{observations.queries:,} answers are kept in this exception's `observations`.")
        raise
