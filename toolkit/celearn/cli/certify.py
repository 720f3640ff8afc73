"""`celearn certify`, and the files that tell a user what to ask next."""

import math
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR, Context
from itertools import chain, repeat

import numpy as np

from celearn.cli import display, documents
from celearn.cli.documents import Facts
from celearn.cli.files import check_outputs, input_source, reading_options, write_outputs
from celearn.cli.parser import command_deadline
from celearn.elicitation.asking import conclude, forecast, next_questions, why_unmet
from celearn.elicitation.narrowing import Goal, Stop, in_turns, most_helpful, wants_bundle_prices
from celearn.evidence.bootstrap import likely
from celearn.evidence.certificate import CertifiedOutcome, at_worst, best_outcome, met_target, rewritten
from celearn.evidence.combined import Evidence
from celearn.evidence.observations import Observations
from celearn.evidence.per_pair import check_that_repeats_vary, pooled_deviation, repeats_owed
from celearn.evidence.source import Queries
from celearn.evidence.sufficient_statistics import RESOLUTION
from celearn.formats import read_observations
from celearn.formats.writing import Speller, write_table
from celearn.market import ExtendedPairs
from celearn.market.naming import locate
from celearn.market.side_constraints import check_total, with_total
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import Deadline
from celearn.support.progress import begin
from noisy_markets.archive import PathLike
from noisy_markets.arrays import first_true
from noisy_markets.errors import InputError, require
from noisy_markets.seeds import stream

_STATE_THE_NOISE = (
    "pass --range LOW HIGH, which every possible answer lies in, or --noise-scale S (0 for exact answers). "
    "Errors must average out over repeats; state any that does not as --bias B"
)
_DEVIATIONS = 3.0
"""Without a stated scale, questions are chosen as if each value were within this many standard errors."""
MAX_SHEET_ROWS = 1_000_000


def run(options: Namespace) -> str:
    """Certify the answers, write any further questions, and return what to print."""
    deadline = command_deadline(options)
    bundle = wants_bundle_prices(options.prices)
    _check_flags(options)
    goal = None if options.target_loss is None else Goal(options.target_loss, bundle, deadline)
    check_total(options.total)
    observations = _answers(options)
    observations = replace(observations, pairs=with_total(observations.pairs, options.total))
    rewrite_for(observations.pairs).check_certifiable(bundle_prices=bundle)
    begin("working out the intervals")
    model = options.features, options.model_error
    evidence = Evidence(
        observations,
        options.delta,
        *model,
        deadline=deadline.share(0.5),
        only_estimates=True,
        only_listed=options.only_listed,
    )
    check_that_repeats_vary(observations)
    scale_tested = (repeats_owed(observations) == 0) if observations.noise_scale else None
    facts: Facts = {"queries": observations.queries, "scale_tested": scale_tested}
    only_estimates = not evidence.has_noise_stated and observations.counts.any() and not evidence.intervals.bounded
    questions = None
    if goal is None or only_estimates:
        outcome = best_outcome(evidence.intervals, bundle=bundle, deadline=deadline)
        if goal is not None:
            facts |= {"target_loss": goal.target_loss, "converged": False}
    else:
        outcome, questions, standing = _against_target(evidence, goal)
        facts |= standing
    if options.max_questions is not None and not facts.get("converged") and "advice" not in facts:
        questions = _shortlist(evidence, outcome, questions, options.max_questions, deadline)
    advice = [] if questions is None else _write_questions(observations.pairs, questions, facts, options)
    facts |= likely(evidence, outcome, stream(0, "likely"), deadline)._asdict()
    if only_estimates:
        facts |= {"floor": None, "delta": None, "advice": f"for a guarantee, {_STATE_THE_NOISE}"}
    write_outputs(outcome, options)
    if options.json:
        return documents.certified(outcome, facts)
    return display.certified(outcome, facts, advice, options.total)


def _check_flags(options: Namespace) -> None:
    require(options.max_questions is None or options.max_questions > 0, "--max-questions must be at least 1")
    has_size = options.target_loss is not None or options.max_questions is not None
    for flag in ("next", "sheet"):
        problem = f"--{flag} needs --target-loss or --max-questions, to know how much to ask"
        require(has_size or vars(options)[flag] is None, problem)


def _against_target(evidence: Evidence, goal: Goal) -> tuple[CertifiedOutcome, Queries, Facts]:
    """The outcome, the questions to ask next, and how things stand."""
    begin("choosing the next questions")
    plan, questions = next_questions(evidence, replace(goal, deadline=goal.deadline.share(0.5)), restate=True)
    outcome, converged = conclude(evidence, replace(goal, deadline=goal.deadline.share(0.8)), plan)
    if outcome.meets(goal.target_loss):
        questions = evidence.spot_checks(plan.allocation)
    expected, is_minimum = forecast(evidence, goal, plan, questions)
    facts: Facts = {
        "target_loss": goal.target_loss,
        "converged": converged,
        "forecast_queries": expected,
        "forecast_is_minimum": is_minimum and not converged,
    }
    if not converged and questions.total == 0:
        facts["advice"] = why_unmet(evidence, goal, outcome, plan)
    elif not converged and plan.stop is Stop.BIAS and not evidence.unanswered.any():
        warnings.warn("by the estimates so far, the bias leaves little or no room to meet the target", stacklevel=1)
    return outcome, questions, facts


def _shortlist(
    evidence: Evidence, outcome: CertifiedOutcome, planned: Queries | None, limit: int, deadline: Deadline
) -> Queries:
    """At most `limit` questions. Pairs without an answer come first, and a model's questions keep their order."""
    stats = evidence.stats
    if planned is not None and planned.total <= limit:
        return planned
    if evidence.model is not None or (stats.stated is not None and not stats.counts.any()):
        if planned is None:
            target = met_target(outcome) / 2 if 0 < met_target(outcome) < math.inf else 1.0
            _, planned = next_questions(evidence, Goal(target, not outcome.prices, deadline), restate=True)
        return in_turns(planned, stats.pairs.owners, limit)
    if evidence.unanswered.any():
        return in_turns(Queries.of(np.flatnonzero(evidence.unanswered)), stats.pairs.owners, limit)
    rewrite, intervals = rewritten(outcome.intervals)
    values = intervals.estimates.values
    if not evidence.has_noise_stated:
        radii = np.where(
            stats.counts > 0, _DEVIATIONS * (pooled_deviation(stats) or 0) / np.sqrt(stats.counts.clip(1)), 0.0
        )
        intervals = replace(intervals, lower=values - radii, upper=values + radii)
    radii = np.maximum((intervals.upper - intervals.lower) / 2 - stats.bias - RESOLUTION * np.abs(values), 0.0)
    allocation, costs = locate(stats.pairs, outcome.allocation), outcome.costs - rewrite.bundle_reserves
    return most_helpful(at_worst(intervals, allocation), costs, radii, stats.counts, limit)


def _write_questions(pairs: ExtendedPairs, questions: Queries, facts: Facts, options: Namespace) -> list[str]:
    """Write the files, add to the `facts`, and say what to do with them."""
    facts["next_queries"] = questions.total
    if options.sheet is not None:
        write_sheet(pairs, questions, options.sheet)
    if options.next is not None:
        _write_queries(pairs, questions, options.next)
    return display.what_next(questions, facts, options.next, options.sheet)


def _answers(options: Namespace) -> Observations:
    check_outputs(options, options.observations)
    files = [input_source(path) for path in options.observations]
    noise = {"noise_scale": options.noise_scale, "bias": options.bias}
    observations = read_observations(files, options.range, **noise, **reading_options(options))
    if options.range is None and options.noise_scale is None:
        _check_without_noise(observations, options)
    return observations


def _check_without_noise(observations: Observations, options: Namespace) -> None:
    """With nothing stated, repeats still give estimates, and the buyers' own bounds a guarantee."""
    require(
        not options.bias,
        "--bias also needs --noise-scale S or --range LOW HIGH; --noise-scale 0 says that repeats agree",
    )
    asks = options.next is not None or options.sheet is not None
    if pooled_deviation(observations) is not None and options.features is None:
        require(
            not asks or options.max_questions is not None,
            f"to know how much to ask, pass --max-questions N, or {_STATE_THE_NOISE}",
        )
    elif observations.stated is None or observations.counts.any() or options.features is not None:
        raise InputError(f"answers prove nothing by themselves; {_STATE_THE_NOISE}")
    else:
        unbounded = (observations.stated[0] == 0) & (observations.pairs.sizes > 0)
        if unbounded.any() and not asks:
            pair = observations.pairs.describe(first_true(unbounded))
            raise InputError(f"{pair} has no bounds; state them, or {_STATE_THE_NOISE}")


def _write_queries(pairs: ExtendedPairs, questions: Queries, path: PathLike) -> None:
    """Write `buyer,bundle,count`, one row per pair to ask about."""
    keys, firsts, which = np.unique(
        2 * questions.positions + questions.held_out, return_index=True, return_inverse=True
    )
    merged = questions.take(firsts)._replace(counts=np.bincount(which, questions.counts, len(keys)).astype(np.intp))
    merged = merged.take(np.argsort(firsts))
    labels, hints = _hints(merged)
    rows = zip(Speller(pairs, path).rows(merged.positions), merged.counts.tolist(), hints, strict=False)
    write_table(path, ["buyer", "bundle", "count", *labels], ((*pair, count, *hint) for pair, count, hint in rows))


def write_sheet(pairs: ExtendedPairs, questions: Queries, path: PathLike) -> None:
    """Write one blank row for each answer wanted."""
    require(
        questions.total <= MAX_SHEET_ROWS,
        f"{path}: {questions.total:,} answers are too many for a sheet; use --next, or a looser target",
    )
    stating = ~np.isnan(questions.widths)
    blanks = ["value"]
    if stating.any():
        blanks = ["low", "high"] if stating.all() else ["value", "low", "high"]
    labels, hints = _hints(questions)
    rows = zip(Speller(pairs, path).rows(questions.positions), hints, questions.counts.tolist(), strict=False)
    lines = (repeat((*pair, *[""] * len(blanks), *hint), count) for pair, hint, count in rows)
    write_table(path, ["buyer", "bundle", *blanks, *labels], chain.from_iterable(lines))


def _hints(questions: Queries) -> tuple[list[str], Iterable[Sequence[object]]]:
    """The columns width and check, where any row needs them."""
    columns: dict[str, Sequence[object]] = {}
    if not np.isnan(questions.widths).all():
        two_digits = Context(prec=2, rounding=ROUND_FLOOR).create_decimal
        columns["width"] = [float(two_digits(str(width))) if 0 < width < math.inf else "" for width in questions.widths]
    if questions.held_out.any():
        columns["check"] = np.where(questions.held_out, "x", "").tolist()
    return list(columns), zip(*columns.values(), strict=True) if columns else repeat(())
