"""Each command: read, call the library, and return what to print."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from celearn import generators
from celearn.cli import display
from celearn.elicitation.learner import check_target, learn
from celearn.elicitation.next_questions import plan_queries
from celearn.elicitation.noise import Noise
from celearn.elicitation.oracle import Oracle
from celearn.elicitation.simulation import elicit
from celearn.equilibrium.solving import loss_in, solve
from celearn.evidence.certificate import CertifiedOutcome, best_outcome
from celearn.evidence.observations import Range, checked_range
from celearn.formats import read_market, read_observations
from celearn.formats.writing import write_market, write_queries
from celearn.market import Market
from celearn.support.errors import require
from celearn.support.seeds import stream

_DEFAULT_SHARE = 0.01
"""Of the top bid: the default noise width and target loss."""
_SCHEDULES = {"ea": [1.0], "eap": [0.25, 0.5, 1.0, 2.0]}


def _solve(options: Namespace) -> str:
    outcome = solve(_market(options), options.prices, solver=options.solver, time_limit=options.time_limit)
    return display.solved_json(outcome) if options.json else display.solved_text(outcome, options.prices)


def _certify(options: Namespace) -> str:
    target, path = options.target_loss, options.next
    if target is not None:
        check_target(target)
    require(path is None or target is not None, "--next needs --target-loss, to know how much to ask")
    observations = read_observations(
        options.observations, options.range, encoding=options.encoding, decimal=options.decimal
    )
    require(
        path is None or not Path(path).exists() or not Path(path).samefile(options.observations),
        f"--next would overwrite the answers in {path}; name another file",
    )
    intervals = observations.intervals(options.delta)
    facts: display.Facts = {"queries": observations.queries}
    if target is None:
        outcome = best_outcome(intervals)
    else:
        plan = plan_queries(intervals, observations.counts, target)
        outcome = best_outcome(intervals, plan.allocation, near=plan.prices)
        asked = np.arange(0 if outcome.meets(target) else len(plan.positions))
        facts |= {
            "target_loss": target,
            "converged": outcome.meets(target),
            "next_queries": int(plan.counts[asked].sum()),
        }
        if path is not None:
            write_queries(observations.pairs, plan.positions[asked], plan.counts[asked], path)
    return display.certified_json(outcome, facts) if options.json else display.certified_text(outcome, facts, path)


def _generate(options: Namespace) -> str:
    sizes = {
        key: size
        for key in ("buyers", "goods", "regions", "rows", "columns")
        if (size := vars(options)[key]) is not None
    }
    market = generators.generate(options.model.lower().replace("-", "_"), stream(options.seed, "market"), sizes)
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
    check_target(target)
    oracle = noise.oracle(market, stream(options.seed, "noise"), literal=options.literal)
    outcome, facts = _run(options, market, oracle, value_range, target)
    facts = {"algorithm": options.algorithm, **facts, "true_loss": loss_in(market, outcome)}
    return display.certified_json(outcome, facts) if options.json else display.certified_text(outcome, facts, None)


def _run(
    options: Namespace, market: Market, oracle: Oracle, value_range: Range, target: float
) -> tuple[CertifiedOutcome, display.Facts]:
    shared = {"value_range": value_range, "delta": options.delta}
    if options.algorithm == "certified":
        learned = learn(market.pairs, oracle, target_loss=target, max_queries=options.max_queries, **shared)
        return learned, {"queries": learned.queries, "target_loss": target, "converged": learned.converged}
    multiples, bound = _SCHEDULES[options.algorithm], options.bound or "exact"
    estimate = elicit(market.pairs, oracle, epsilon=target / 2, multiples=multiples, bound=bound, **shared)
    return best_outcome(estimate.intervals), {"queries": estimate.queries, "epsilon": estimate.epsilon}


def _market(options: Namespace) -> Market:
    return read_market(options.market, encoding=options.encoding, decimal=options.decimal)


COMMANDS = {"solve": _solve, "certify": _certify, "generate": _generate, "simulate": _simulate}
