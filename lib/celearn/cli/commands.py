"""Each command: read, call the library, and return what to print."""

import time
from argparse import Namespace
from dataclasses import replace

from celearn import generators
from celearn.cli import display, documents
from celearn.cli.documents import Facts
from celearn.cli.files import check_outputs, opened, reading_options, write_outputs
from celearn.elicitation.learner import learn
from celearn.elicitation.narrowing import Goal
from celearn.elicitation.next_questions import conclude, forecast, next_questions
from celearn.elicitation.noise import Noise
from celearn.elicitation.oracle import Oracle
from celearn.elicitation.simulation import elicit
from celearn.equilibrium.solving import solve
from celearn.evidence.combined import Evidence
from celearn.evidence.observations import Observations
from celearn.evidence.outcome import CertifiedOutcome, best_outcome, true_losses, wants_bundle_prices
from celearn.evidence.source import Questions
from celearn.evidence.tally import Range, checked_range
from celearn.formats import read_market, read_observations
from celearn.formats.writing import write_market, write_queries, write_sheet
from celearn.market import Market
from celearn.market.naming import describe
from celearn.support.arrays import first_of
from celearn.support.clock import Deadline, begin
from celearn.support.errors import InputError, require
from celearn.support.seeds import stream
from celearn.welfare import solver_for

_DEFAULT_SHARE = 0.01
"""Of the top bid: the default noise width and target loss."""
_SCHEDULES = {"ea": [1.0], "eap": [0.25, 0.5, 1.0, 2.0]}
_LAST_MOMENT = 1e-3


def _solve(options: Namespace) -> str:
    deadline, market = _deadline(options), _market(options)
    left = None if options.time_limit is None else max(deadline.left, _LAST_MOMENT)
    outcome = solve(market, options.prices, solver=options.solver, time_limit=left)
    write_outputs(outcome, options)
    return documents.solved(outcome, options.prices) if options.json else display.solved(outcome, options.prices)


def _certify(options: Namespace) -> str:
    deadline, bundle = _deadline(options), wants_bundle_prices(options.prices)
    goal = None if options.target_loss is None else Goal(options.target_loss, bundle, deadline)
    for flag in ("next", "sheet"):
        require(
            vars(options)[flag] is None or goal is not None, f"--{flag} needs --target-loss, to know how much to ask"
        )
    observations = _answers(options)
    begin("working out the intervals")
    evidence = Evidence(observations, options.delta, options.features, options.model_error)
    facts: Facts = {"queries": observations.queries}
    questions = Questions.joined([])
    if goal is None:
        outcome = best_outcome(evidence.intervals, bundle=bundle, deadline=deadline)
    else:
        begin("choosing the next questions")
        plan, questions = next_questions(evidence, replace(goal, deadline=deadline.share(0.5)), restate=True)
        outcome, converged = conclude(evidence, replace(goal, deadline=deadline.share(0.8)), plan)
        if outcome.meets(goal.target_loss):
            questions = evidence.spot_checks(plan.allocation)
        expected, at_least = forecast(evidence, goal, questions)
        facts |= {"target_loss": goal.target_loss, "converged": converged, "next_queries": questions.total}
        facts |= {"forecast_queries": expected, "forecast_is_minimum": at_least}
        for path, write in ((options.sheet, write_sheet), (options.next, write_queries)):
            if path is not None:
                write(observations.pairs, questions, path)
    write_outputs(outcome, options)
    if options.json:
        return documents.certified(outcome, facts)
    return display.certified(outcome, facts, display.what_next(questions, facts, options.next, options.sheet))


def _answers(options: Namespace) -> Observations:
    check_outputs(options, options.observations)
    files = list(map(opened, options.observations))
    found = read_observations(files, options.range, noise_scale=options.noise_scale, **reading_options(options))
    if options.range is None and options.noise_scale is None:
        cure = "pass --range LOW HIGH, which every possible answer lies in, or --noise-scale S (0 for exact answers)"
        require(
            found.stated is not None and not found.counts.any() and options.features is None,
            f"answers prove nothing by themselves; {cure}",
        )
        assert found.stated is not None
        for k in first_of(
            (found.stated[0] == 0) & (found.pairs.sizes > 0) & (options.next is None and options.sheet is None)
        ):
            raise InputError(f"{describe(found.pairs, k)} has no bounds; state them, or {cure}")
    return found


def _generate(options: Namespace) -> str:
    sizes = {
        key: size
        for key in ("buyers", "goods", "regions", "rows", "columns")
        if (size := vars(options)[key]) is not None
    }
    market = generators.generate(options.model.lower().replace("-", "_"), stream(options.seed, "market"), sizes)
    check_outputs(options, [])
    write_market(market, options.output)
    return f"Wrote {market.pairs.summary} to {options.output}"


def _simulate(options: Namespace) -> str:
    require(options.bound is None or options.algorithm == "eap", "--bound is for --algorithm eap")
    require(
        options.max_queries is None or options.algorithm == "certified",
        "--max-queries is for --algorithm certified",
    )
    market = _market(options)
    default = _DEFAULT_SHARE * (float(market.values.max()) or 1.0)
    noise = Noise(options.noise, default if options.noise_width is None else options.noise_width)
    value_range = noise.value_range(market)
    if options.range:
        low, high = checked_range(options.range)
        needed = f"{value_range[0]:.15g} {value_range[1]:.15g}"
        require(
            low <= value_range[0] and value_range[1] <= high,
            f"--range must hold every answer; widen it to {needed}",
        )
        value_range = low, high
    target = default if options.target_loss is None else options.target_loss
    target = target if options.epsilon is None else 2 * options.epsilon
    goal = Goal(target, wants_bundle_prices(options.prices))
    oracle = noise.oracle(market, stream(options.seed, "noise"), literal=options.literal)
    outcome, facts = _run(options, market, oracle, value_range, goal)
    loss, lost_welfare = true_losses(market, outcome, solver_for(market).welfare)
    facts = {"algorithm": options.algorithm, **facts, "true_loss": loss, "true_welfare_loss": lost_welfare}
    write_outputs(outcome, options)
    return documents.certified(outcome, facts) if options.json else display.certified(outcome, facts, [])


def _run(
    options: Namespace, market: Market, oracle: Oracle, value_range: Range, goal: Goal
) -> tuple[CertifiedOutcome, Facts]:
    shared, target = {"value_range": value_range, "delta": options.delta}, goal.target_loss
    if options.algorithm == "certified":
        learned = learn(
            market.pairs, oracle, target_loss=target, prices=options.prices, max_queries=options.max_queries, **shared
        )
        return learned, {"queries": learned.queries, "target_loss": target, "converged": learned.converged}
    multiples, bound = _SCHEDULES[options.algorithm], options.bound or "exact"
    estimate = elicit(market.pairs, oracle, epsilon=target / 2, multiples=multiples, bound=bound, **shared).estimate()
    return best_outcome(estimate.intervals, bundle=goal.bundle), {
        "queries": estimate.queries,
        "epsilon": estimate.epsilon,
    }


def _market(options: Namespace) -> Market:
    check_outputs(options, [options.market])
    return read_market(opened(options.market), **reading_options(options))


def _deadline(options: Namespace) -> Deadline:
    """The time limit counts from the start of the command."""
    return Deadline(Deadline.after(options.time_limit).at - (time.monotonic() - options.started))


COMMANDS = {"solve": _solve, "certify": _certify, "generate": _generate, "simulate": _simulate}
