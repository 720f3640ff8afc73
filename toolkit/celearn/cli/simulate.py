"""`celearn simulate`: learn a known market from simulated noisy samples, and score the outcome against the truth."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from celearn.cli import report
from celearn.cli.files import named_market
from celearn.cli.findings import Findings, Simulation, TargetStatus
from celearn.elicitation.ea_eap import eap
from celearn.elicitation.goal import Goal, wants_bundle_prices
from celearn.elicitation.learner import learn
from celearn.elicitation.noise import Noise
from celearn.elicitation.oracle import Oracle
from celearn.evidence.bootstrap import BootstrapEstimates
from celearn.evidence.certified_outcome import CertifiedOutcome, best_outcome, true_losses
from celearn.evidence.combined import bias_assumption
from celearn.evidence.intervals import Intervals
from celearn.evidence.sufficient_statistics import Range, check_bias, checked_range
from celearn.market import ExtendedPairs, Market
from celearn.support.progress import begin
from celearn.welfare import choose_solver
from noisy_markets.elicitation import hoeffding_samples, schedule
from noisy_markets.errors import require
from noisy_markets.markets import require_plain
from noisy_markets.seeds import stream

_DEFAULT_SHARE = 0.01
"""The noise width and the target loss default to this share of the highest value."""


def run(options: Namespace) -> str:
    """Run the algorithm on the market, and return what to print."""
    require(options.bound is None or options.algorithm == "eap", "--bound is for --algorithm eap")
    require(
        options.max_queries is None or options.algorithm == "certified",
        "--max-queries is for --algorithm certified",
    )
    truth = named_market(options)
    require_plain(truth.pairs, f"{options.market}: simulate")

    noise_width = _default_amount(truth) if options.noise_width is None else options.noise_width
    noise = Noise(options.noise, noise_width)
    biased = _with_bias(truth, options.bias, stream(options.seed, "bias"))
    value_range = _value_range(options, needed=noise.value_range(biased))
    goal = Goal(_target_loss(options, truth), wants_bundle_prices(options.prices))
    oracle = noise.oracle(biased, stream(options.seed, "noise"), literal=options.literal)

    begin("simulating")
    if options.algorithm == "certified":
        outcome, findings = _run_learner(options, truth.pairs, oracle, value_range, goal)
    else:
        outcome, findings = _run_ea_or_eap(options, truth.pairs, oracle, value_range, goal)
    loss, welfare_loss = true_losses(truth, outcome, choose_solver(truth).welfare)
    simulation = Simulation(algorithm=options.algorithm, true_loss=loss, true_welfare_loss=welfare_loss)
    return report.certified(outcome, replace(findings, simulation=simulation), options)


def _default_amount(truth: Market) -> float:
    highest_value = float(truth.values.max())
    if highest_value == 0:
        return _DEFAULT_SHARE
    return _DEFAULT_SHARE * highest_value


def _target_loss(options: Namespace, truth: Market) -> float:
    if options.epsilon is not None:
        return float(2 * options.epsilon)  # Theorem 1: values within ε give a UM loss of at most 2ε.
    if options.target_loss is not None:
        return float(options.target_loss)
    return _default_amount(truth)


def _with_bias(truth: Market, bias: float, rng: np.random.Generator) -> Market:
    """The means of the samples: each value shifted up or down by the whole bias, but not below 0."""
    check_bias(bias)
    shifts = np.where(truth.pairs.sizes > 0, rng.choice([-bias, bias], len(truth.pairs)), 0.0)
    return Market(truth.pairs, np.maximum(truth.values + shifts, 0.0))


def _value_range(options: Namespace, *, needed: Range) -> Range:
    """The range that the algorithm is told: that of --range, or else the narrowest that holds every sample."""
    if options.range is None:
        return needed
    low, high = checked_range(options.range)
    lowest_sample, highest_sample = needed
    require(
        low <= lowest_sample and highest_sample <= high,
        f"--range must hold every sample; widen it to {lowest_sample:.15g} {highest_sample:.15g}",
    )
    return low, high


def _run_learner(
    options: Namespace, pairs: ExtendedPairs, oracle: Oracle, value_range: Range, goal: Goal
) -> tuple[CertifiedOutcome, Findings]:
    """The toolkit's adaptive learner, which samples until its certificate meets the target."""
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
    why_stopped = None if learned.converged else learned.reason
    target = TargetStatus(target_loss=goal.target_loss, converged=learned.converged, why_stopped=why_stopped)
    estimates = BootstrapEstimates(learned.scatter, learned.likely_loss, learned.likely_welfare_gap)
    return learned, Findings(samples=learned.queries, bootstrap=estimates, target=target)


def _run_ea_or_eap(
    options: Namespace, pairs: ExtendedPairs, oracle: Oracle, value_range: Range, goal: Goal
) -> tuple[CertifiedOutcome, Findings]:
    """The paper's algorithms, with ε at half of the target loss. EA is EAP with a single round of t(ε) samples."""
    low, high = value_range
    t = hoeffding_samples(goal.target_loss / 2, pairs=len(pairs), delta=options.delta, value_range=high - low)
    samples = schedule(t) if options.algorithm == "eap" else [t]
    deltas = [options.delta / len(samples)] * len(samples)
    bound = options.bound or "exact"
    estimate = eap(pairs, oracle, samples=samples, deltas=deltas, value_range=value_range, bound=bound)
    outcome = best_outcome(_widened_by_bias(estimate.intervals, options.bias), bundle=goal.bundle)
    return outcome, Findings(samples=estimate.queries, epsilon=estimate.epsilon)


def _widened_by_bias(intervals: Intervals, bias: float) -> Intervals:
    """EA and EAP bound the means of the samples, and a true value may be `bias` away from its mean."""
    margins = np.where(intervals.estimates.pairs.sizes > 0, bias, 0.0)
    _unbiased_samples, *other_assumptions = intervals.assumptions
    return replace(
        intervals,
        lower=intervals.lower - margins,
        upper=intervals.upper + margins,
        assumptions=(bias_assumption(bias), *other_assumptions),
    )
