"""The end of a run: the certificate for its last plan, and the reason why a target was not met."""

from dataclasses import replace

import numpy as np

from celearn.elicitation.goal import Goal, Stop
from celearn.elicitation.narrowing import Plan
from celearn.evidence.certified_bounds import welfare_gap_bound
from celearn.evidence.certified_outcome import CertifiedOutcome, best_outcome, least_target_met
from celearn.evidence.combined import Evidence
from celearn.evidence.repeats import pooled_deviation
from celearn.market import Allocation, Market
from celearn.side_constraints import rewrite_for


def conclude(evidence: Evidence, goal: Goal, plan: Plan) -> tuple[CertifiedOutcome, bool]:
    """The plan's allocation at its best prices, and whether that meets the goal with no spot check still due.

    A spot check is a query that tests the model or the noise scale.
    """
    outcome = best_outcome(evidence.intervals, plan.allocation, plan.prices, bundle=goal.bundle, deadline=goal.deadline)
    checks_due = evidence.spot_checks(plan.allocation, test_scale=goal.test_scale)
    converged = outcome.meets(goal.target_loss) and checks_due.total == 0
    return outcome, converged


def why_unmet(evidence: Evidence, goal: Goal, outcome: CertifiedOutcome, plan: Plan) -> str:
    """Why the run ended short of its target, in words."""
    if plan.stop is Stop.BIAS:
        return _explain_bias(evidence, goal, outcome, plan)
    if plan.stop is not Stop.MET:
        return str(plan.stop)
    # The plan met the target, but the final certificate is weaker than the plan's own bounds.
    if goal.deadline.is_set:
        return "the time limit cut the certificate short"
    return "rounding keeps the certificate just short of the target"


def printed_target(outcome: CertifiedOutcome) -> str:
    """The least target that an outcome meets, to four digits. It is raised a little, so that the digits are met too."""
    return f"{1.001 * least_target_met(outcome):.4g}"


def _explain_bias(evidence: Evidence, goal: Goal, outcome: CertifiedOutcome, plan: Plan) -> str:
    if _is_proven_out_of_reach(evidence, goal, plan.allocation):
        verdict = "more samples with the same means cannot"
    elif plan.least_target <= goal.target_loss:
        verdict = "the estimates leave almost no room to"
    else:
        verdict = "more samples are unlikely to"
    return (
        f"under a bias of {evidence.stats.bias:g}, {verdict} meet the target of {goal.target_loss:g}; these samples "
        f"meet {printed_target(outcome)}, and unlimited ones would meet no less than about {plan.least_target:.3g}"
    )


def _is_proven_out_of_reach(evidence: Evidence, goal: Goal, allocation: Allocation) -> bool:
    """Whether no further samples with the same means can meet the target, under the stated bias B.

    The proof and its steps are in "When a target is out of reach", in docs/guarantee.md.
    """
    intervals = evidence.intervals
    stats = evidence.stats
    if goal.deadline.is_set or evidence.model is not None or stats.stated is not None:
        return False

    # The mean of a pair's samples is in [lower + B, upper − B], and every later interval holds that mean ± B.
    bias = np.where(stats.pairs.sizes > 0, stats.bias, 0.0)
    means = replace(intervals, lower=intervals.lower + bias, upper=intervals.upper - bias)
    highest_estimates = Market(stats.pairs, means.upper)  # Estimates cap the payments, and later ones may be higher.
    narrowest = replace(intervals, estimates=highest_estimates, lower=means.upper - bias, upper=means.lower + bias)

    # Step 1: this allocation must miss the target even on the narrowest intervals.
    if best_outcome(narrowest, allocation, bundle=goal.bundle).meets(goal.target_loss):
        return False
    if stats.noise_scale == 0:  # If repeats have never differed, further samples keep the same allocation.
        return not pooled_deviation(stats)

    # Steps 2 and 3: so must every other allocation.
    least_target_of_others = stats.bias - welfare_gap_bound(means, allocation)
    if not rewrite_for(stats.pairs).has_rm_condition:  # Then only the target for the welfare gap rules them out.
        least_target_of_others /= len(allocation)
    return least_target_of_others > goal.target_loss
