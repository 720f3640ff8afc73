"""The certified learner: ask only what the certificate needs, and keep every answer."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from celearn.elicitation.asking import Interview, ask_until_met
from celearn.elicitation.checkpoints import checkpointing
from celearn.elicitation.narrowing import Goal
from celearn.elicitation.next_questions import conclude, forecast, next_questions
from celearn.elicitation.oracle import Ask, Oracle, PairsLike, prepare
from celearn.elicitation.replay import ReplayGuard
from celearn.evidence.combined import Evidence
from celearn.evidence.features import Features
from celearn.evidence.observations import Observations
from celearn.evidence.outcome import CertifiedOutcome, wants_bundle_prices
from celearn.evidence.tally import Range
from celearn.market import Pairs
from celearn.market.naming import Supply
from celearn.support.deadline import NEVER, Deadline
from celearn.support.errors import require
from celearn.support.files import PathLike
from celearn.support.progress import showing_progress


@dataclass(frozen=True, kw_only=True)
class Learned(CertifiedOutcome):
    """What `learn` found: an outcome, its guarantee, and the answers behind it.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays.
        prices: The price of each good. It is empty with bundle prices.
        certified_loss: No buyer would gain more than this by choosing freely.
        floor: With this allocation, no prices per good bring the loss below this. It is 0 with bundle prices.
        welfare_gap: No allocation is truly better by more than this.
        delta: The chance that any of those three bounds fails.
        assumptions: What the bounds rest on, in words.
        converged: Whether the target was met.
        observations: All the answers, which a later run can `resume` from.
        intervals: What is known about every value.
        costs: An array with the price of every pair.
    """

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
        if self.converged:
            return 0
        evidence, goal = self._state
        _, questions = next_questions(evidence, goal)
        expected, _ = forecast(evidence, goal, questions)
        return expected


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
    """Ask noisy questions until an allocation and prices can be certified, and ask only what that needs.

    The guarantee needs each answer to have the true value as its mean, whatever was answered before. You must also
    state `value_range` or `noise_scale`, or both.

    Args:
        pairs: Every (buyer, bundle) that may have a value, or a market's `pairs`.
        oracle: A function `ask(buyer, bundle)` that returns one answer, a function `ask(buyer, bundle, n)` that
            returns n answers, or an `Oracle`.
        target_loss: Stop once no buyer would gain more than this above the floor, and no allocation is better by
            more than this for each buyer.
        value_range: The lowest and the highest possible answer.
        noise_scale: Errors stay within this, or are Gaussian with at most this deviation. 0 means exact answers.
        features: A model in which each buyer's values are linear, so that few bundles need asking: "additive",
            "pairwise", or a function `features(buyer, bundle)` that returns a vector.
        model_error: How far a value may be from that model.
        prices: "linear" for one price for each good, or "bundle" for personal prices, which have no floor.
        supply: The units of each good that has more than one.
        delta: The chance that the guarantee fails.
        max_queries: Stop after this many answers in all, with the best outcome so far.
        time_limit: Stop after about this many seconds, likewise.
        resume: The `observations` of an earlier run. Any exception, Ctrl-C included, carries them as an attribute.
        checkpoint: A file in which to keep the answers as they arrive. If it exists, the run resumes from it.
        progress: Whether a run of more than three seconds shows its progress on standard error.

    Returns:
        A `Learned`.

    Example:
        >>> values, rng = {"Ana": 50, "Ben": 30}, np.random.default_rng(0)
        >>> def ask(buyer, bundle):
        ...     return values[buyer] + rng.uniform(-5, 5)
        >>> result = celearn.learn([("Ana", {"attic"}), ("Ben", {"attic"})], ask, noise_scale=5, target_loss=1)
        >>> result.allocation["Ana"], result.converged
        (frozenset({'attic'}), True)
    """
    goal = Goal(target_loss, wants_bundle_prices(prices), Deadline.after(time_limit))
    require(max_queries is None or max_queries >= 0, f"max_queries must be at least 0, not {max_queries}")
    require(value_range is not None or noise_scale is not None, "state value_range or noise_scale, or both")
    pairs, oracle = prepare(pairs, oracle, supply)
    if checkpoint is not None and Path(checkpoint).exists():
        require(resume is None, f"{checkpoint} already holds answers; drop `resume` or name a new checkpoint")
        resume = Observations.load(checkpoint)
    observations = _starting_point(pairs, resume, value_range, noise_scale, modelled=features is not None)
    with showing_progress(progress), checkpointing(observations, checkpoint) as save_if_due:
        evidence = Evidence(observations, delta, features, model_error)
        if (
            resume is not None and resume.reply_hashes is not None
        ):  # Those answers were chosen by a learner, and not blindly.
            evidence.hold_out_unplanned()
        interview = Interview(oracle, ReplayGuard(observations), save_if_due)
        plan = ask_until_met(evidence, goal, interview, math.inf if max_queries is None else max_queries)
        outcome, converged = conclude(evidence, goal, plan)
    state = (evidence, replace(goal, deadline=NEVER))
    return Learned(**vars(outcome), converged=converged, observations=observations, _state=state)


def _starting_point(
    pairs: Pairs, resume: Observations | None, value_range: Range | None, noise_scale: float | None, *, modelled: bool
) -> Observations:
    if resume is None:
        observations = Observations.none(pairs, value_range, noise_scale)
    else:
        observations = resume.carried_to(pairs, value_range, noise_scale)
    if observations.out_of_range:
        counted = f"{len(observations.out_of_range):,} saved answers lie outside value_range"
        warnings.warn(
            f"{counted}, and count as its nearest end; the guarantee is for answers cut off there", stacklevel=3
        )
    if observations.reply_hashes is None:
        observations = replace(observations, reply_hashes=np.zeros(len(pairs), dtype=np.uint64))
    if modelled and observations.held_out is None:
        observations = replace(observations, held_out=np.zeros((2, len(pairs))))
    return observations
