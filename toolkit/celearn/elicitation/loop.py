"""The learner's loop: plan, sample and update the intervals, until the goal is met or the budget or time is spent.

`celearn certify` takes a single step of the loop, with `next_queries`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from celearn.elicitation.batches import chunks
from celearn.elicitation.goal import Goal, Stop
from celearn.elicitation.narrowing import Plan, plan_narrowing
from celearn.elicitation.oracle import Oracle
from celearn.elicitation.replays import ReplayGuard
from celearn.elicitation.sampling import collect
from celearn.evidence.combined import Evidence
from celearn.evidence.queries import Queries
from celearn.evidence.sufficient_statistics import RESOLUTION, SufficientStatistics
from celearn.support.deadline import Deadline
from celearn.support.progress import begin, current_status
from noisy_markets.errors import require

SAMPLING_SHARE = 0.85
"""The share of the time limit that is for sampling. The rest is for the certificate."""
_FEW_SAMPLES = 10_000
"""Up to this many samples, the target is tested after every 5% more. From there on, it is tested as they double."""


@dataclass(frozen=True)
class Sampler:
    """An oracle, together with the safeguards that a run puts around it."""

    oracle: Oracle
    replay_guard: ReplayGuard
    save_if_due: Callable[[], None]
    """It is called after each reply, and may write the checkpoint."""
    affordable: Callable[[Queries], Queries]
    """The part of a batch that the run's limit on queries allows."""

    def sample(self, stats: SufficientStatistics, queries: Queries, deadline: Deadline, progress_note: str) -> None:
        """Add the samples for `queries` to `stats`, or as many as arrive before the deadline."""
        sample_count = stats.queries
        begin(f"{sample_count:,} samples, {progress_note}")
        for reply_size in collect(self.oracle, stats, queries, self.replay_guard.check):
            sample_count += reply_size
            current_status().stage = f"{sample_count:,} samples, {progress_note}"
            self.save_if_due()
            if deadline.left == 0:
                return


def sample_until_met(evidence: Evidence, goal: Goal, sampler: Sampler) -> Plan:
    """Add samples to `evidence`, and return the last plan, whose `stop` says why the sampling ended."""
    deadline = goal.deadline.share(SAMPLING_SHARE)
    while True:
        # Once the time for sampling is over, the last plan may use the time that was kept for the certificate.
        planning_deadline = deadline if deadline.left else goal.deadline
        plan, queries = next_queries(evidence, replace(goal, deadline=planning_deadline))
        if queries.total == 0:
            return plan
        queries = sampler.affordable(queries)
        if queries.total == 0:
            return replace(plan, stop=Stop.QUERIES)
        if deadline.left == 0:
            return replace(plan, stop=Stop.TIME)

        progress_note = f"loss above floor {plan.excess_loss:.4g}, target {goal.target_loss:g}"
        for chunk in _chunks_between_tests(queries, evidence, plan):
            sampler.sample(evidence.stats, chunk, deadline, progress_note)
            sampled_pairs = np.flatnonzero(np.bincount(chunk.positions))  # As np.unique, but without sorting.
            evidence.update(sampled_pairs)
            is_whole_batch = chunk is queries  # It was not cut, so nothing remains that the test could save.
            if is_whole_batch or deadline.left == 0 or plan.is_narrow_enough(evidence.intervals):
                break


def _chunks_between_tests(queries: Queries, evidence: Evidence, plan: Plan) -> Iterable[Queries]:
    """The batch, cut wherever it is worth testing whether the rest is still needed."""
    has_unsampled_pairs = evidence.lacks_estimate[queries.positions].any()
    if has_unsampled_pairs or not plan.needs_narrowing:  # First samples and spot checks are needed in any case.
        return [queries]
    sample_count = evidence.stats.queries
    size = max(sample_count // 20, 1) if sample_count < _FEW_SAMPLES else sample_count
    if queries.total <= size:
        return [queries]
    return chunks(queries, size)


def next_queries(evidence: Evidence, goal: Goal, *, restate: bool = False) -> tuple[Plan, Queries]:
    """A plan, and the queries that narrow its intervals. If none need narrowing, the spot checks that are still due.

    Spot checks are queries that test the model or the noise scale. With `restate`, a buyer who stated bounds on a
    value may be asked for narrower bounds.
    """
    _check_target_is_above_rounding(evidence, goal.target_loss)
    plan = plan_narrowing(evidence.intervals, goal)
    if not plan.needs_narrowing and plan.stop is Stop.BIAS:
        # A pair without samples has only a placeholder for an estimate, which is no ground for giving up the target.
        plan = replace(plan, shrink=np.where(evidence.lacks_estimate, np.inf, 0.0))
    if plan.needs_narrowing:
        return plan, evidence.next_queries(plan.shrink, goal.deadline, restate=restate)
    return plan, evidence.spot_checks(plan.allocation, test_scale=goal.test_scale)


def _check_target_is_above_rounding(evidence: Evidence, target_loss: float) -> None:
    estimates = evidence.intervals.estimates.values[~evidence.lacks_estimate]
    largest_value = float(np.abs(estimates).max(initial=0.0))
    require(
        target_loss >= RESOLUTION * largest_value,
        f"a target loss of {target_loss:g} is lost in the rounding of values near {largest_value:g}; "
        f"raise it to {2 * RESOLUTION * largest_value:.1g}, or take out the part that every value shares",
    )
