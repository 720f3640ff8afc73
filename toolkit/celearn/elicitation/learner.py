"""`learn`, the certified learner, which samples only what its certificate needs and keeps every sample."""

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from celearn.elicitation.arguments import PairsLike, as_oracle, as_pairs
from celearn.elicitation.batches import within_budget
from celearn.elicitation.checkpoints import checkpointing, saved_observations
from celearn.elicitation.conclusion import conclude, why_unmet
from celearn.elicitation.forecast import forecast
from celearn.elicitation.function_oracle import Ask
from celearn.elicitation.goal import Goal, Stop, wants_bundle_prices
from celearn.elicitation.loop import Sampler, next_queries, sample_until_met
from celearn.elicitation.oracle import Oracle
from celearn.elicitation.replays import ReplayGuard
from celearn.evidence.bootstrap import BootstrapEstimates, bootstrap_estimates
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.evidence.combined import ChosenBy, Evidence
from celearn.evidence.features import Features
from celearn.evidence.observations import Observations
from celearn.evidence.queries import Queries
from celearn.evidence.repeats import check_that_repeats_vary, pooled_deviation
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

_MODEL_SETUP_SHARE = 0.5
"""Of the time limit. A model of features that takes longer to set up is left out."""


@dataclass(frozen=True, kw_only=True)
class LearnersOutcome(CertifiedOutcome):
    """What the results of `learn` and `learn_from_demand` have in common."""

    converged: bool
    reason: str = ""
    observations: Observations = field(repr=False)

    @property
    def queries(self) -> int:
        """The number of value queries, or samples, that the outcome rests on, resumed ones included."""
        return self.observations.queries

    @property
    def scatter(self) -> float | None:
        """The standard deviation of repeated samples of the same buyer and bundle, or None without repeats."""
        return pooled_deviation(self.observations)


@dataclass(frozen=True)
class _FinishedRun:
    """What a `Learned` keeps of its run, so that it can work out its estimates when they are first read."""

    evidence: Evidence
    goal: Goal
    time_limit: float | None


@dataclass(frozen=True, kw_only=True)
class Learned(LearnersOutcome):
    """What `learn` found: an outcome, its guarantee, and the samples behind it.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays. At linear prices that is at most its estimate, except in an assignment.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good. It is empty with bundle prices.
        certified_loss: An upper bound on the UM loss: no buyer would gain more than this by choosing another bundle.
            Nor would the seller. In an assignment, it covers the buyers who are assigned.
        floor: A lower bound on the UM loss of this allocation, at any linear prices that charge each winner at most its
            estimate and leave the seller nothing to gain. It is 0 with bundle prices, and in an assignment.
        welfare_gap: No allocation is truly better by more than this.
        delta: The chance that any of those three bounds fails.
        assumptions: What the bounds rest on, in words.
        converged: Whether the target was met.
        reason: Why the run stopped, in words. If the bias is in the way, it says which target can be met.
        observations: All the samples, which a later run can `resume` from.
        intervals: The confidence bounds on every value.
        costs: An array with the price of every pair.
    """

    _run: _FinishedRun = field(repr=False, compare=False)

    @property
    def likely_loss(self) -> float | None:
        """A bootstrap estimate of the UM loss's 90th percentile, and no guarantee. None without repeats."""
        return self._likely.likely_loss

    @property
    def likely_welfare_gap(self) -> float | None:
        """The same kind of estimate for the welfare gap."""
        return self._likely.likely_welfare_gap

    @cached_property
    def _likely(self) -> BootstrapEstimates:
        return bootstrap_estimates(self._run.evidence, self, stream(0, "likely"))

    @cached_property
    def forecast_queries(self) -> int:
        """The further samples that the target should take. A bias, a time limit or an unsampled pair may add more."""
        if self.converged:
            return 0
        evidence = self._run.evidence
        goal = replace(self._run.goal, deadline=Deadline.after(self._run.time_limit))
        plan, queries = next_queries(evidence, goal)
        return forecast(evidence, goal, plan, queries).samples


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
    """Sample noisy values until an allocation and prices can be certified, and sample only what that needs.

    State `value_range` or `noise_scale`, or both. Either way, errors must average out over repeats. If a buyer may
    give the same wrong sample twice, as people and deterministic programs do, state `bias` too.

    Args:
        pairs: Every (buyer, bundle) that may have a value, or a market's `pairs`.
        oracle: A function `ask(buyer, bundle)` that returns one sample, a function `ask(buyer, bundle, n)` that
            returns n samples, or an `Oracle`. An optional third parameter counts only if it has a name such as
            `n`, `size` or `count`.
        target_loss: Stop once the certified UM loss is within this of the floor, and the welfare gap is at most this
            for each buyer.
        value_range: The lowest and the highest possible sample, whose errors average out.
        noise_scale: Errors average out, and stay within this or are Gaussian with at most this standard deviation.
            Some queries are repeated to test that. 0 means that there is no such noise.
        bias: How far a pair's samples may be from its value on average. Repeats do not shrink this error, so some
            targets cannot be met. With `noise_scale=0`, each sample is within `bias` of its value.
        features: A model in which each buyer's values are linear, so that few bundles need sampling: "additive",
            "pairwise", or a function `features(buyer, bundle)` that returns a vector.
        model_error: How far a value may be from that model.
        only_listed: Whether only the listed bundles can be won, whatever the model makes of others. Without this, a
            model needs each buyer to list every combination of its goods.
        prices: "linear" for one price for each good, at which no winner pays more than its estimate. "bundle" for
            each buyer's own prices, which have no floor and no such cap.
        supply: The units of each good that has more than one.
        reserve, place_all, lower_is_better: Side constraints, as in `Market.from_bids`. A market's pairs bring
            their own.
        total: What the payments must add up to, as in `solve`.
        delta: The chance that the guarantee fails.
        max_queries: Stop after this many samples in all, with the best outcome so far.
        time_limit: Stop after about this many seconds, likewise.
        resume: The `observations` of an earlier run. Any exception, Ctrl-C included, carries them as an attribute.
        checkpoint: A file in which to keep the samples as they arrive. If it exists, the run resumes from it.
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
    pairs = as_pairs(pairs, supply)
    oracle = as_oracle(oracle, pairs)
    pairs = with_side_constraints(pairs, reserve, place_all=place_all, lower_is_better=lower_is_better)
    pairs = with_total(pairs, total)
    rewrite_for(pairs).check_certifiable(bundle_prices=goal.bundle)
    budget = math.inf if max_queries is None else max_queries

    with saved_observations(resume, checkpoint) as saved:
        require(
            saved is None or saved.choices is None,
            "the saved samples are from learn_from_demand; resume there, or start afresh",
        )
        observations = starting_point(pairs, saved, value_range, noise_scale, bias)
        if features is not None and observations.held_out is None:  # A model keeps some samples out of its fit.
            observations = replace(observations, held_out=np.zeros((2, len(pairs))))

        def affordable(queries: Queries) -> Queries:
            return within_budget(queries, budget - observations.queries)

        with showing_progress(progress), checkpointing(lambda: observations, checkpoint) as save_if_due:
            evidence = Evidence(
                observations,
                delta,
                features,
                model_error,
                deadline=goal.deadline.share(_MODEL_SETUP_SHARE),
                chosen_by=_who_chose(saved),
                only_listed=only_listed,
            )
            sampler = Sampler(oracle, ReplayGuard(observations), save_if_due, affordable)
            plan = sample_until_met(evidence, goal, sampler)
            check_that_repeats_vary(observations)
            outcome, converged = conclude(evidence, goal, plan)
            reason = Stop.MET.value if converged else why_unmet(evidence, goal, outcome, plan)
            if plan.stop is Stop.BIAS and not converged:
                warnings.warn(reason, stacklevel=2)

    run = _FinishedRun(evidence, goal, time_limit)
    return Learned(**vars(outcome), converged=converged, reason=reason, observations=observations, _run=run)


def starting_point(
    pairs: ExtendedPairs, resume: Observations | None, value_range: Range | None, noise_scale: float | None, bias: float
) -> Observations:
    """The observations that a run adds to: a copy of any that it resumes, with this run's pairs and assumptions."""
    if resume is None:
        resume = Observations.none(pairs, value_range, noise_scale)
    observations = resume.carried_to(pairs, value_range, noise_scale, bias=bias)
    if observations.reply_hashes is None:
        observations = replace(observations, reply_hashes=np.zeros(len(pairs), dtype=np.uint64))
    return observations


def _who_chose(saved: Observations | None) -> ChosenBy:
    """Only a learner records `reply_hashes`, and only a learner with a model holds samples out."""
    if saved is None or saved.reply_hashes is None:
        return ChosenBy.USER
    return ChosenBy.LEARNER_WITHOUT_MODEL if saved.held_out is None else ChosenBy.LEARNER_WITH_MODEL
