"""The certified learner: ask only what the certificate needs, and keep every answer."""

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from celearn.elicitation.asking import Interview, ask_until_met, conclude, cut_to, forecast, next_questions, why_unmet
from celearn.elicitation.checkpoints import checkpointing, saved_answers
from celearn.elicitation.narrowing import Goal, Stop, wants_bundle_prices
from celearn.elicitation.oracle import Ask, Oracle, PairsLike, prepare
from celearn.elicitation.replays import ReplayGuard
from celearn.evidence.bootstrap import Likely, likely
from celearn.evidence.certificate import CertifiedOutcome
from celearn.evidence.combined import Evidence
from celearn.evidence.model import Features
from celearn.evidence.observations import Observations
from celearn.evidence.per_pair import check_that_repeats_vary, pooled_deviation
from celearn.evidence.sufficient_statistics import Range
from celearn.market import ExtendedPairs
from celearn.market.naming import Supply
from celearn.market.side_constraints import Reserve, with_side_constraints, with_total
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import Deadline
from celearn.support.progress import showing_progress
from noisy_markets.archive import PathLike
from noisy_markets.errors import require
from noisy_markets.seeds import stream


@dataclass(frozen=True, kw_only=True)
class LearnersOutcome(CertifiedOutcome):
    """What the results of both learners hold."""

    converged: bool
    reason: str = ""
    observations: Observations = field(repr=False)

    @property
    def queries(self) -> int:
        """How many answers to value questions the outcome rests on, resumed ones included."""
        return self.observations.queries

    @property
    def scatter(self) -> float | None:
        """The standard deviation of repeated answers about the same buyer and bundle, or None without repeats."""
        return pooled_deviation(self.observations)


@dataclass(frozen=True, kw_only=True)
class Learned(LearnersOutcome):
    """What `learn` found: an outcome, its guarantee, and the answers behind it.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays. At prices per good that is at most its estimate, except in a placing.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good. It is empty with bundle prices.
        certified_loss: No buyer would gain more than this by choosing freely. In a placing, nobody who is placed.
        floor: With this allocation, no prices per good that charge each winner at most its estimate bring the loss
            below this, except at the seller's cost. It is 0 with bundle prices.
        welfare_gap: No allocation is truly better by more than this.
        delta: The chance that any of those three bounds fails.
        assumptions: What the bounds rest on, in words.
        converged: Whether the target was met.
        reason: Why the run stopped, in words. If the bias is in the way, it says which target can be met.
        observations: All the answers, which a later run can `resume` from.
        intervals: What is known about every value.
        costs: An array with the price of every pair.
    """

    _state: tuple[Evidence, Goal, float | None] = field(repr=False, compare=False)

    @property
    def likely_loss(self) -> float | None:
        """An estimate, and no guarantee: it aims at the 90th percentile of the loss. None without repeats."""
        return self._likely.likely_loss

    @property
    def likely_welfare_gap(self) -> float | None:
        """The same kind of estimate for the welfare gap."""
        return self._likely.likely_welfare_gap

    @cached_property
    def _likely(self) -> Likely:
        return likely(self._state[0], self, stream(0, "likely"))

    @cached_property
    def forecast_queries(self) -> int:
        """The further answers that the target should take. A bias, a time limit or a blank may make it a minimum."""
        if self.converged:
            return 0
        evidence, goal, time_limit = self._state
        goal = replace(goal, deadline=Deadline.after(time_limit))
        expected, _ = forecast(evidence, goal, *next_questions(evidence, goal))
        return expected


def learn(
    pairs: PairsLike,
    oracle: Oracle | Ask,
    *,
    target_loss: float,
    value_range: Range | None = None,
    noise_scale: float | None = None,
    bias: float = 0.0,
    features: Features | None = None,
    model_error: float = 0.0,
    only_listed: bool = False,
    prices: str = "linear",
    supply: Supply = None,
    reserve: Reserve = None,
    place_all: bool = False,
    lower_is_better: bool = False,
    total: float | None = None,
    delta: float = 0.05,
    max_queries: int | None = None,
    time_limit: float | None = None,
    resume: Observations | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Learned:
    """Ask noisy questions until an allocation and prices can be certified, and ask only what that needs.

    State `value_range` or `noise_scale`, or both. Either way, errors must average out over repeats. If a buyer may
    give the same wrong answer twice, as people and deterministic programs do, state `bias` too.

    Args:
        pairs: Every (buyer, bundle) that may have a value, or a market's `pairs`.
        oracle: A function `ask(buyer, bundle)` that returns one answer, a function `ask(buyer, bundle, n)` that
            returns n answers, or an `Oracle`. An optional third parameter counts only if it has a name such as
            `n`, `size` or `count`.
        target_loss: Stop once no buyer would gain more than this above the floor, and no allocation is better by
            more than this for each buyer.
        value_range: The lowest and the highest possible answer, whose errors average out.
        noise_scale: Errors average out, and stay within this or are Gaussian with at most this deviation. Some
            answers are repeated to test that. 0 means that there is no such noise.
        bias: How far a pair's answers may be from its value on average. Repeats do not shrink this error, so some
            targets cannot be met. With `noise_scale=0`, each answer is within `bias` of its value.
        features: A model in which each buyer's values are linear, so that few bundles need asking: "additive",
            "pairwise", or a function `features(buyer, bundle)` that returns a vector.
        model_error: How far a value may be from that model.
        only_listed: Whether only the listed bundles can be won, whatever the model makes of others. Without this, a
            model needs each buyer to list every combination of its goods.
        prices: "linear" for one price for each good, at which no winner pays more than its estimate. "bundle" for
            personal prices, which have no floor and no such cap.
        supply: The units of each good that has more than one.
        reserve, place_all, lower_is_better: Terms of sale, as in `Market.from_bids`. A market's pairs bring their own.
        total: What the payments must add up to, as in `solve`.
        delta: The chance that the guarantee fails.
        max_queries: Stop after this many answers in all, with the best outcome so far.
        time_limit: Stop after about this many seconds, likewise.
        resume: The `observations` of an earlier run. Any exception, Ctrl-C included, carries them as an attribute.
        checkpoint: A file in which to keep the answers as they arrive. If it exists, the run resumes from it.
            Only one run at a time may use it.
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
    goal = Goal(target_loss, wants_bundle_prices(prices), Deadline.after(time_limit), test_scale=True)
    require(max_queries is None or max_queries >= 0, f"max_queries must be at least 0, not {max_queries}")
    require(value_range is not None or noise_scale is not None, "state value_range or noise_scale, or both")
    pairs, oracle = prepare(pairs, oracle, supply)
    pairs = with_side_constraints(pairs, reserve, place_all=place_all, lower_is_better=lower_is_better)
    pairs = with_total(pairs, total)
    rewrite_for(pairs).check_certifiable(bundle_prices=goal.bundle)
    with saved_answers(resume, checkpoint) as saved:
        require(
            saved is None or saved.choices is None,
            "the saved answers are from learn_from_demand; resume there, or start afresh",
        )
        observations = starting_point(pairs, saved, value_range, noise_scale, bias)
        if features is not None and observations.held_out is None:
            observations = replace(observations, held_out=np.zeros((2, len(pairs))))
        # If a learner chose the saved answers, it did not do so blindly.
        was_fitted = None if saved is None or saved.reply_hashes is None else saved.held_out is not None
        with showing_progress(progress), checkpointing(lambda: observations, checkpoint) as save_if_due:
            evidence = Evidence(
                observations,
                delta,
                features,
                model_error,
                deadline=goal.deadline.share(0.5),
                was_fitted=was_fitted,
                only_listed=only_listed,
            )
            guard = ReplayGuard(observations)
            budget = math.inf if max_queries is None else max_queries
            interview = Interview(oracle, guard, save_if_due, lambda due: cut_to(due, budget - observations.queries))
            plan = ask_until_met(evidence, goal, interview)
            check_that_repeats_vary(observations)
            outcome, converged = conclude(evidence, goal, plan)
            reason = Stop.MET.value if converged else why_unmet(evidence, goal, outcome, plan)
            if plan.stop is Stop.BIAS and not converged:
                warnings.warn(reason, stacklevel=2)
    state = (evidence, goal, time_limit)
    return Learned(**vars(outcome), converged=converged, reason=reason, observations=observations, _state=state)


def starting_point(
    pairs: ExtendedPairs, resume: Observations | None, value_range: Range | None, noise_scale: float | None, bias: float
) -> Observations:
    """The observations that a run adds to."""
    resume = resume or Observations.none(pairs, value_range, noise_scale)
    observations = resume.carried_to(pairs, value_range, noise_scale, bias=bias)
    if observations.reply_hashes is None:
        observations = replace(observations, reply_hashes=np.zeros(len(pairs), dtype=np.uint64))
    return observations
