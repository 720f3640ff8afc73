"""`celearn simulate`."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from celearn.cli import display, documents
from celearn.cli.documents import Facts
from celearn.cli.files import named_market, write_outputs
from celearn.elicitation.ea_eap import eap
from celearn.elicitation.learner import learn
from celearn.elicitation.narrowing import Goal, wants_bundle_prices
from celearn.elicitation.noise import Noise
from celearn.elicitation.oracle import Oracle
from celearn.evidence.bootstrap import Likely
from celearn.evidence.certificate import CertifiedOutcome, best_outcome, true_losses
from celearn.evidence.combined import averaging_out
from celearn.evidence.sufficient_statistics import Range, check_bias, checked_range
from celearn.market import ExtendedPairs, Market
from celearn.support.progress import begin
from celearn.welfare import choose_solver
from noisy_markets.elicitation import hoeffding_samples, schedule
from noisy_markets.errors import require
from noisy_markets.markets import require_plain
from noisy_markets.seeds import stream

_DEFAULT_SHARE = 0.01
"""Of the top bid: the default noise width and target loss."""


def run(options: Namespace) -> str:
    """Learn a known market from simulated answers, and return what to print."""
    require(options.bound is None or options.algorithm == "eap", "--bound is for --algorithm eap")
    require(
        options.max_queries is None or options.algorithm == "certified",
        "--max-queries is for --algorithm certified",
    )
    market = named_market(options)
    require_plain(market.pairs, f"{options.market}: simulate")
    default = _DEFAULT_SHARE * (float(market.values.max()) or 1.0)
    noise = Noise(options.noise, default if options.noise_width is None else options.noise_width)
    perceived = _with_bias(market, options.bias, stream(options.seed, "bias"))
    value_range = _stated_range(options, noise.value_range(perceived))
    if options.epsilon is not None:
        target = 2 * options.epsilon
    else:
        target = default if options.target_loss is None else options.target_loss
    goal = Goal(target, wants_bundle_prices(options.prices))
    oracle = noise.oracle(perceived, stream(options.seed, "noise"), literal=options.literal)
    begin("simulating")
    algorithm = _learn if options.algorithm == "certified" else _elicit
    outcome, facts = algorithm(options, market.pairs, oracle, value_range, goal)
    loss, lost_welfare = true_losses(market, outcome, choose_solver(market).welfare)
    facts = {"algorithm": options.algorithm, **facts, "true_loss": loss, "true_welfare_loss": lost_welfare}
    write_outputs(outcome, options)
    if options.json:
        return documents.certified(outcome, facts)
    return display.certified(outcome, facts, [])


def _with_bias(market: Market, bias: float, rng: np.random.Generator) -> Market:
    """What the answers average to: each value shifted by the whole bias, but not below 0."""
    check_bias(bias)
    shifts = np.where(market.pairs.sizes > 0, rng.choice([-bias, bias], len(market.pairs)), 0.0)
    return Market(market.pairs, np.maximum(market.values + shifts, 0.0))


def _stated_range(options: Namespace, needed: Range) -> Range:
    if not options.range:
        return needed
    low, high = checked_range(options.range)
    require(
        low <= needed[0] and needed[1] <= high,
        f"--range must hold every answer; widen it to {needed[0]:.15g} {needed[1]:.15g}",
    )
    return low, high


def _learn(
    options: Namespace, pairs: ExtendedPairs, oracle: Oracle, value_range: Range, goal: Goal
) -> tuple[CertifiedOutcome, Facts]:
    learned = learn(
        pairs,
        oracle,
        target_loss=goal.target_loss,
        bias=options.bias,
        value_range=value_range,
        noise_scale=0 if options.noise_width == 0 else None,
        prices=options.prices,
        delta=options.delta,
        max_queries=options.max_queries,
    )
    facts: Facts = {"queries": learned.queries, "target_loss": goal.target_loss, "converged": learned.converged}
    if not learned.converged:
        facts["advice"] = learned.reason
    return learned, facts | Likely(learned.scatter, learned.likely_loss, learned.likely_welfare_gap)._asdict()


def _elicit(
    options: Namespace, pairs: ExtendedPairs, oracle: Oracle, value_range: Range, goal: Goal
) -> tuple[CertifiedOutcome, Facts]:
    span = value_range[1] - value_range[0]
    size = hoeffding_samples(goal.target_loss / 2, pairs=len(pairs), delta=options.delta, value_range=span)
    samples = schedule(size) if options.algorithm == "eap" else [size]
    deltas = [options.delta / len(samples)] * len(samples)
    estimate = eap(
        pairs, oracle, samples=samples, deltas=deltas, value_range=value_range, bound=options.bound or "exact"
    )
    intervals = estimate.intervals
    bias = np.where(pairs.sizes > 0, options.bias, 0.0)
    assumptions = (averaging_out(options.bias), *intervals.assumptions[1:])
    widened = replace(intervals, lower=intervals.lower - bias, upper=intervals.upper + bias, assumptions=assumptions)
    outcome = best_outcome(widened, bundle=goal.bundle)
    return outcome, {"queries": estimate.queries, "epsilon": estimate.epsilon, **Likely()._asdict()}
