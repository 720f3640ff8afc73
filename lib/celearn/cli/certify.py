"""`celearn certify`."""

from argparse import Namespace
from dataclasses import replace

from celearn.cli import display, documents
from celearn.cli.documents import Facts
from celearn.cli.files import check_outputs, opened, reading_options, write_outputs
from celearn.cli.parser import command_deadline
from celearn.cli.question_files import write_queries, write_sheet
from celearn.elicitation.narrowing import Goal
from celearn.elicitation.next_questions import conclude, forecast, next_questions
from celearn.evidence.combined import Evidence
from celearn.evidence.observations import Observations
from celearn.evidence.outcome import CertifiedOutcome, best_outcome, wants_bundle_prices
from celearn.evidence.source import Questions
from celearn.formats import read_observations
from celearn.market.naming import describe
from celearn.support.arrays import first_true
from celearn.support.errors import InputError, require
from celearn.support.progress import begin


def run(options: Namespace) -> str:
    """Certify the answers, write any further questions, and return what to print."""
    deadline = command_deadline(options)
    bundle = wants_bundle_prices(options.prices)
    goal = None
    if options.target_loss is not None:
        goal = Goal(options.target_loss, bundle, deadline)
    else:
        for flag in ("next", "sheet"):
            require(vars(options)[flag] is None, f"--{flag} needs --target-loss, to know how much to ask")
    observations = _answers(options)
    begin("working out the intervals")
    evidence = Evidence(observations, options.delta, options.features, options.model_error)
    facts: Facts = {"queries": observations.queries}
    advice = []
    if goal is None:
        outcome = best_outcome(evidence.intervals, bundle=bundle, deadline=deadline)
    else:
        outcome, questions, standing = _against_target(evidence, goal)
        facts |= standing
        advice = display.what_next(questions, facts, options.next, options.sheet)
        if options.sheet is not None:
            write_sheet(observations.pairs, questions, options.sheet)
        if options.next is not None:
            write_queries(observations.pairs, questions, options.next)
    write_outputs(outcome, options)
    if options.json:
        return documents.certified(outcome, facts)
    return display.certified(outcome, facts, advice)


def _against_target(evidence: Evidence, goal: Goal) -> tuple[CertifiedOutcome, Questions, Facts]:
    """The outcome, the questions to ask next, and how things stand."""
    begin("choosing the next questions")
    plan, questions = next_questions(evidence, replace(goal, deadline=goal.deadline.share(0.5)), restate=True)
    outcome, converged = conclude(evidence, replace(goal, deadline=goal.deadline.share(0.8)), plan)
    if outcome.meets(goal.target_loss):
        questions = evidence.spot_checks(plan.allocation)
    expected, is_minimum = forecast(evidence, goal, questions)
    facts = {
        "target_loss": goal.target_loss,
        "converged": converged,
        "next_queries": questions.total,
        "forecast_queries": expected,
        "forecast_is_minimum": is_minimum,
    }
    return outcome, questions, facts


def _answers(options: Namespace) -> Observations:
    check_outputs(options, options.observations)
    files = [opened(path) for path in options.observations]
    observations = read_observations(files, options.range, noise_scale=options.noise_scale, **reading_options(options))
    if options.range is None and options.noise_scale is None:
        _check_that_bounds_suffice(observations, options)
    return observations


def _check_that_bounds_suffice(observations: Observations, options: Namespace) -> None:
    cure = "pass --range LOW HIGH, which every possible answer lies in, or --noise-scale S (0 for exact answers)"
    if observations.stated is None or observations.counts.any() or options.features is not None:
        raise InputError(f"answers prove nothing by themselves; {cure}")
    unbounded = (observations.stated[0] == 0) & (observations.pairs.sizes > 0)
    if unbounded.any() and options.next is None and options.sheet is None:
        raise InputError(f"{describe(observations.pairs, first_true(unbounded))} has no bounds; state them, or {cure}")
