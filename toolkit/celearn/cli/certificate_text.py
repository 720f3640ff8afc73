"""The result of `certify` or `simulate` in words. docs/guarantee.md proves the bounds that these sentences state."""

import math

import numpy as np

from celearn.cli import display
from celearn.cli.display import four_digits, lower_bound, upper_bound
from celearn.cli.findings import Findings, NextQueries, TargetStatus
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.evidence.repeats import TESTING_REPEATS


def certified(outcome: CertifiedOutcome, findings: Findings) -> str:
    """The tables, the guarantee, and what to do next."""
    if math.isfinite(outcome.certified_loss):
        lines = [_about_certified_loss(outcome, findings), about_welfare_gap(outcome)]
    else:
        lines = [nothing_certified(findings)]
    lines += remarks(outcome, findings)
    if not is_worth_showing(outcome, findings):
        return "\n".join(lines)
    side_constraints = outcome.intervals.estimates.pairs.side_constraints
    return display.sale_page(outcome, side_constraints, "estimate", lines)


def is_worth_showing(outcome: CertifiedOutcome, findings: Findings) -> bool:
    """Whether the allocation and the prices come with a guarantee, or at least with an estimate of their UM loss."""
    return outcome.intervals.bounded or findings.bootstrap.likely_loss is not None


def _about_certified_loss(outcome: CertifiedOutcome, findings: Findings) -> str:
    return (
        f"Certified loss {upper_bound(outcome.certified_loss)}, from {findings.samples:,} samples: "
        f"{confidence(outcome)}, no buyer would gain more by choosing another bundle (its UM loss)."
    )


def confidence(outcome: CertifiedOutcome) -> str:
    """1 − δ, as a phrase."""
    if outcome.delta == 0:
        return "for certain"
    return f"with probability {1 - outcome.delta:.12g}"


def about_welfare_gap(outcome: CertifiedOutcome) -> str:
    """The bound on the welfare that the allocation loses in the true market."""
    return f"Welfare gap {upper_bound(outcome.welfare_gap)}: no allocation is truly better by more."


def nothing_certified(findings: Findings) -> str:
    """Why the certified loss is infinite."""
    if findings.only_estimates:
        return f"Nothing is certified, from {findings.samples:,} samples, since you stated nothing about their noise."
    return f"Nothing is certified yet, from {findings.samples:,} samples: some values have no bounds."


def remarks(outcome: CertifiedOutcome, findings: Findings) -> list[str]:
    """All that follows the guarantee: the floor, the assumptions, the estimates, the target and the next queries."""
    lines = []
    if outcome.floor > 0:
        lines.append(
            f"Floor {lower_bound(outcome.floor)}: with this allocation, no linear prices within the winners' estimates "
            "have a lower UM loss, except at the seller's cost. --prices bundle has no floor."
        )
    lines.append(display.assuming(outcome.assumptions))
    lines += _about_repeated_samples(findings)
    if findings.epsilon is not None:
        lines.append(f"The paper's ε̂ is {four_digits(findings.epsilon)}.")
    if findings.simulation is not None:
        loss = four_digits(findings.simulation.true_loss)
        welfare_loss = four_digits(findings.simulation.true_welfare_loss)
        lines.append(f"The true UM loss is {loss}, and the true welfare loss is {welfare_loss}.")
    if findings.target is not None:
        lines += _about_target(outcome, findings.target)
    if findings.advice is not None:
        lines.append(_as_sentence(findings.advice))
    if findings.next_queries is not None:
        lines += _about_next_queries(findings.next_queries, findings.target)
    return lines


def _as_sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."  # str.capitalize would also put LOW HIGH in lower case.


def _about_repeated_samples(findings: Findings) -> list[str]:
    lines = []
    if findings.scale_tested is False:
        lines.append(f"The noise scale is untested: that takes {TESTING_REPEATS} repeated samples, of any pairs.")
    deviation, likely_loss, likely_gap = findings.bootstrap
    if deviation is not None:
        lines.append(f"Repeated samples have a standard deviation of {four_digits(deviation)}.")
    if likely_loss is not None and likely_gap is not None:
        lines.append(
            f"Estimates, not guarantees: the UM loss is likely at most {four_digits(likely_loss)}, "
            f"and the welfare gap {four_digits(likely_gap)}. "
            "They aim to hold nine times in ten, and hold less often with few repeats."
        )
    return lines


def _about_target(outcome: CertifiedOutcome, target: TargetStatus) -> list[str]:
    """Whether the target is met and, if the certified loss alone would meet it, what is still missing."""
    above_floor = " above the floor" if outcome.prices else ""  # Bundle prices have no floor.
    status = "met" if target.converged else "not met"
    lines = [f"The target of {target.target_loss:g}{above_floor} is {status}."]
    is_loss_met = outcome.certified_loss <= outcome.floor + target.target_loss
    allowed_gap = len(outcome.allocation) * target.target_loss
    if is_loss_met and outcome.welfare_gap > allowed_gap:
        lines.append(f"It needs a welfare gap of at most {allowed_gap:g}: that much for each buyer.")
    elif outcome.meets(target.target_loss) and not target.converged:
        lines.append("It needs some spot checks of what you stated.")
    return lines


def _about_next_queries(next_queries: NextQueries, target: TargetStatus | None) -> list[str]:
    """How to get the next samples, and how many more to expect."""
    queries = next_queries.queries
    if queries.total == 0:
        is_explained = target is not None and target.is_final
        return [] if is_explained else ["The samples show no noise, so more queries would narrow no interval."]

    lines = [_how_to_make_the_queries(next_queries)]
    if np.isfinite(queries.widths).any():
        lines.append("Where a row has a width, state a new low and high that are no further apart than that.")
    if queries.held_out.any():
        lines.append("Rows marked in the column check test the model; keep that mark beside their samples.")
    if target is not None and target.forecast is not None:
        roughly = "at least" if target.forecast.is_minimum else "about"
        lines.append(f"Expect {roughly} {target.forecast.samples:,} more queries, these included.")
    return lines


def _how_to_make_the_queries(next_queries: NextQueries) -> str:
    count = next_queries.queries.total
    if next_queries.sheet_path:
        return f"Fill in {next_queries.sheet_path} ({count:,} rows), and run again with it as a further input file."
    if next_queries.list_path:
        return f"Make the {count:,} queries in {next_queries.list_path}, append the samples and run again."
    return f"Make the {count:,} queries that --sheet or --next writes, and run again with the samples."
