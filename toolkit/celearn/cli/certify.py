"""`celearn certify`: from files of samples to an outcome with a certificate, and the queries to make next.

One run is one round of the learner's loop. The user makes the queries, adds the samples, and runs the command again.
"""

import warnings
from argparse import Namespace
from dataclasses import replace
from typing import NamedTuple

from celearn.cli import query_files, report
from celearn.cli.files import named_observations
from celearn.cli.findings import HOW_TO_STATE_THE_NOISE, Findings, NextQueries, TargetStatus
from celearn.cli.parser import command_deadline
from celearn.cli.shortlist import shortlist
from celearn.elicitation.conclusion import conclude, why_unmet
from celearn.elicitation.forecast import Forecast, forecast
from celearn.elicitation.goal import Goal, Stop, wants_bundle_prices
from celearn.elicitation.loop import next_queries
from celearn.evidence.bootstrap import bootstrap_estimates
from celearn.evidence.certified_outcome import CertifiedOutcome, best_outcome
from celearn.evidence.combined import Evidence
from celearn.evidence.observations import Observations
from celearn.evidence.queries import Queries
from celearn.evidence.repeats import check_that_repeats_vary, pooled_deviation, repeats_owed
from celearn.evidence.sufficient_statistics import Statements
from celearn.market import ExtendedPairs
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import Deadline
from celearn.support.progress import begin
from noisy_markets.arrays import first_true
from noisy_markets.errors import InputError, require
from noisy_markets.seeds import stream


class _Round(NamedTuple):
    """The certified outcome and, if the user set a target, its status and the queries that work towards it."""

    outcome: CertifiedOutcome
    target: TargetStatus | None = None
    queries: Queries | None = None


def run(options: Namespace) -> str:
    """Certify an outcome from the samples, write any further queries, and return what to print."""
    deadline = command_deadline(options)
    bundle_prices = wants_bundle_prices(options.prices)
    _check_query_flags(options)
    goal = None
    if options.target_loss is not None:
        goal = Goal(options.target_loss, bundle_prices, deadline)

    observations = named_observations(options)
    if options.range is None and options.noise_scale is None:
        _check_usable_without_stated_noise(observations, options)
    rewrite_for(observations.pairs).check_certifiable(bundle_prices=bundle_prices)
    evidence = _evidence(observations, options, deadline)
    scale_tested = _is_scale_tested(observations)
    only_estimates = _gives_only_estimates(evidence)

    if goal is None:
        current = _Round(best_outcome(evidence.intervals, bundle=bundle_prices, deadline=deadline))
    elif only_estimates:  # No number of samples would meet a target, so there is nothing to plan.
        outcome = best_outcome(evidence.intervals, bundle=bundle_prices, deadline=deadline)
        current = _Round(outcome, TargetStatus(target_loss=goal.target_loss, converged=False))
    else:
        current = _round_towards(goal, evidence)

    queries = current.queries
    is_over = current.target is not None and current.target.is_final
    if options.max_questions is not None and not is_over:
        queries = shortlist(evidence, current.outcome, queries, options.max_questions, deadline)
    written = None if queries is None else _write_queries(observations.pairs, queries, options)

    findings = Findings(
        samples=observations.queries,
        bootstrap=bootstrap_estimates(evidence, current.outcome, stream(0, "likely"), deadline),
        only_estimates=only_estimates,
        scale_tested=scale_tested,
        target=current.target,
        next_queries=written,
    )
    return report.certified(current.outcome, findings, options)


def _check_query_flags(options: Namespace) -> None:
    require(options.max_questions is None or options.max_questions > 0, "--max-questions must be at least 1")
    if options.target_loss is None and options.max_questions is None:
        needs = "needs --target-loss or --max-questions, to know how many queries to write"
        require(options.next is None, f"--next {needs}")
        require(options.sheet is None, f"--sheet {needs}")


def _check_usable_without_stated_noise(observations: Observations, options: Namespace) -> None:
    """Without a range or a noise scale, two kinds of file are still of use, and any other is refused.

    Repeated samples give estimates. Bounds that the buyers state, with no samples beside them, give a guarantee.
    """
    require(
        not options.bias,
        "--bias also needs --noise-scale S or --range LOW HIGH; --noise-scale 0 says that repeats agree",
    )
    writes_queries = options.next is not None or options.sheet is not None
    has_repeats = pooled_deviation(observations) is not None
    has_only_bounds = observations.stated is not None and not observations.counts.any()
    if options.features is not None or not (has_repeats or has_only_bounds):
        raise InputError(f"samples prove nothing by themselves; {HOW_TO_STATE_THE_NOISE}")
    if has_repeats:
        require(
            not writes_queries or options.max_questions is not None,
            f"to know how many queries to write, pass --max-questions N, or {HOW_TO_STATE_THE_NOISE}",
        )
    elif not writes_queries:  # Otherwise the queries will ask for the missing bounds.
        _check_every_pair_has_bounds(observations)


def _check_every_pair_has_bounds(observations: Observations) -> None:
    assert observations.stated is not None
    statement_counts = Statements(*observations.stated).counts
    is_unbounded = (statement_counts == 0) & (observations.pairs.sizes > 0)
    if is_unbounded.any():
        pair = observations.pairs.describe(first_true(is_unbounded))
        raise InputError(f"{pair} has no bounds; state them, or {HOW_TO_STATE_THE_NOISE}")


def _evidence(observations: Observations, options: Namespace, deadline: Deadline) -> Evidence:
    """The confidence intervals that the samples give, under what the user states about the noise and the values."""
    begin("computing the confidence intervals")
    evidence = Evidence(
        observations,
        options.delta,
        options.features,
        options.model_error,
        deadline=deadline.share(0.5),
        allow_unstated_noise=True,
        only_listed=options.only_listed,
    )
    check_that_repeats_vary(observations)
    return evidence


def _is_scale_tested(observations: Observations) -> bool | None:
    """None if there is no noise scale above 0 to test."""
    if not observations.noise_scale:
        return None
    return repeats_owed(observations) == 0


def _gives_only_estimates(evidence: Evidence) -> bool:
    """Whether some values are unbounded because nothing is stated about the noise in their samples."""
    has_samples = bool(evidence.stats.counts.any())
    return has_samples and not evidence.has_noise_stated and not evidence.intervals.bounded


def _round_towards(goal: Goal, evidence: Evidence) -> _Round:
    """Plan the queries that the target needs, certify the plan's allocation, and forecast the samples still to come."""
    begin("choosing the next queries")
    plan, queries = next_queries(evidence, replace(goal, deadline=goal.deadline.share(0.5)), restate=True)
    outcome, converged = conclude(evidence, replace(goal, deadline=goal.deadline.share(0.8)), plan)
    if outcome.meets(goal.target_loss):  # All that may be left is to test the model of --features.
        queries = evidence.spot_checks(plan.allocation)
    samples_to_come, is_minimum = forecast(evidence, goal, plan, queries)

    why_stopped = None
    if not converged and queries.total == 0:
        why_stopped = why_unmet(evidence, goal, outcome, plan)
    elif not converged and plan.stop is Stop.BIAS and not evidence.lacks_estimate.any():
        warnings.warn("by the estimates so far, the bias leaves little or no room to meet the target", stacklevel=1)
    target = TargetStatus(
        target_loss=goal.target_loss,
        converged=converged,
        forecast=Forecast(samples_to_come, is_minimum and not converged),
        why_stopped=why_stopped,
    )
    return _Round(outcome, target, queries)


def _write_queries(pairs: ExtendedPairs, queries: Queries, options: Namespace) -> NextQueries:
    if options.sheet is not None:
        query_files.write_sheet(pairs, queries, options.sheet)
    if options.next is not None:
        query_files.write_query_list(pairs, queries, options.next)
    return NextQueries(queries=queries, list_path=options.next, sheet_path=options.sheet)
