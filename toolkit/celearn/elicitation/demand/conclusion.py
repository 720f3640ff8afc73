"""The outcome that the answers of both kinds certify, and what to say if it misses the target."""

import math
from dataclasses import replace

from celearn.elicitation.demand.stages import best_prices
from celearn.elicitation.demand.survey import Knowledge
from celearn.evidence.certificate import CertifiedOutcome, certified, loss_floor, met_target
from celearn.evidence.combined import ONLY_LISTED
from celearn.evidence.observations import Observations
from celearn.evidence.repeats import repeats_owed
from celearn.market import won
from celearn.support.deadline import NEVER, Deadline


def outcome_of(known: Knowledge, deadline: Deadline = NEVER) -> CertifiedOutcome:
    """The best allocation of listed bundles, with bounds that hold over every bundle."""
    choices, allocation, intervals = known.choices, known.allocation, known.intervals
    choices.check()
    prices, loss = best_prices(known)
    gap = min(float(choices.gaps(allocation).min(initial=math.inf)), float(choices.losses(allocation, prices).sum()))
    closeness = f"within {choices.error:g} of the best" if choices.error else "the best"
    assumptions = [clause for clause in intervals.assumptions if clause != ONLY_LISTED]
    assumptions.append(f"each demanded bundle is {closeness} of all bundles for its buyer, at the prices asked")
    floor = min(loss_floor(intervals, allocation, prices, deadline), loss)
    outcome = certified(intervals, allocation, prices, choices.units @ prices, loss, floor, gap)
    return replace(outcome, assumptions=tuple(assumptions))


def efficiency_of(known: Knowledge, gap: float) -> float:
    """The least share of the best welfare that the allocation has, if no other is more than `gap` better."""
    if gap == 0:
        return 1.0
    welfare = max(float(won(known.intervals.lower, known.allocation).sum()), 0.0)
    return welfare / (welfare + gap)


def is_met(observations: Observations, outcome: CertifiedOutcome, target_loss: float) -> bool:
    """Whether the outcome meets the target, and any noise scale that it rests on has been tested."""
    is_tested = not repeats_owed(observations) or observations.queries == 0
    return outcome.meets(target_loss) and is_tested


def why_unmet(observations: Observations, outcome: CertifiedOutcome, target_loss: float, spent: str | None) -> str:
    """The cause, and the target that is met. `spent` names a limit that ended the run, if one did."""
    if observations.demand_error > target_loss:
        cause = f"no loss below demand_error={observations.demand_error:g} can be certified"
    elif spent is not None:
        cause = spent
    elif observations.bias:
        cause = f"under a bias of {observations.bias:g}, more answers cannot meet the target"
    elif outcome.certified_loss <= outcome.floor + target_loss:
        cause = "no prices per good support this allocation, so more rounds are unlikely to close the welfare gap"
    else:
        cause = "more questions no longer lower the certified loss"
    return f"{cause}; these answers meet a target of {1.001 * met_target(outcome):.4g}"
