"""Four algorithms on one market, each run until it certifies each target loss."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from celearn.elicitation.eap_rounds import eap_rounds
from celearn.elicitation.learner import learn
from celearn.elicitation.noise import Noise
from celearn.elicitation.oracle import Oracle
from celearn.elicitation.simulation import elicit, samples_for
from celearn.equilibrium.solving import loss_in
from celearn.evidence.certificate import CertifiedOutcome, best_outcome
from celearn.evidence.observations import Range
from celearn.experiments.markets import Numbered
from celearn.experiments.settings import Learning
from celearn.market import Pairs
from celearn.support.archive import Record
from celearn.support.seeds import stream

_Results = Iterator[tuple[float, int, CertifiedOutcome]]
"""Target loss, queries and outcome."""

_HOPELESS = 32
"""Once ε̂ is this far below the target, only pruned pairs keep EAP's certificate up, and it never asks them again."""


@dataclass(frozen=True)
class _Task:
    pairs: Pairs
    oracle: Oracle
    value_range: Range
    delta: float
    targets: list[float]
    """From the loosest to the tightest."""
    eap_rounds: int


def compare(numbered: Numbered, settings: Learning) -> Record:
    """One row per algorithm and target loss."""
    market, noise, top = numbered.market, Noise(settings.noise, numbered.noise_width), settings.max_value
    targets = sorted(settings.target_losses, reverse=True)
    rows = []
    for name, algorithm in (("ea", _ea), ("eap", _eap), ("eap_variance", _eap_variance), ("certified", _certified)):
        rng = stream(settings.seed, "learning", numbered.kind, numbered.number, noise.kind, name)
        oracle = noise.oracle(market, rng, max_value=top, literal=settings.literal_draws)
        task = _Task(market.pairs, oracle, noise.value_range(market, top), settings.delta, targets, settings.eap_rounds)
        for target, queries, outcome in algorithm(task):
            losses = {
                "certified_loss": outcome.certified_loss,
                "floor": outcome.floor,
                "true_loss": loss_in(market, outcome),
            }
            facts = {"algorithm": name, "target_loss": target, "queries": queries, "reached": outcome.meets(target)}
            rows.append(numbered.labels | facts | losses)
    return Record({"rows": rows}, {})


def _ea(task: _Task) -> _Results:
    """ε is half the target, which is what Theorem 1 needs."""
    for target in task.targets:
        found = elicit(
            task.pairs, task.oracle, epsilon=target / 2, delta=task.delta, value_range=task.value_range, multiples=[1]
        )
        yield target, found.queries, best_outcome(found.intervals)


def _eap(task: _Task) -> _Results:
    """It starts where the paper's schedule for the loosest target does."""
    first = samples_for(task.targets[0], task.pairs, task.delta, task.value_range)
    return _doubling(task, first, "hoeffding")


def _eap_variance(task: _Task) -> _Results:
    """It starts where the bound's range term, c·ln(2|I|/δ)/t, is the loosest target."""
    span = task.value_range[1] - task.value_range[0]
    return _doubling(task, math.ceil(span * math.log(2 * len(task.pairs) / task.delta) / task.targets[0]), "betting")


def _doubling(task: _Task, first: int, radius: str) -> _Results:
    """EAP, doubling its sample until the certificate meets each target in turn. δ covers every round."""
    samples = [first << k for k in range(task.eap_rounds)]
    deltas = [task.delta / len(samples)] * len(samples)
    pending = list(task.targets)
    for found in eap_rounds(task.pairs, task.oracle, samples, deltas, task.value_range, radius=radius):
        outcome = best_outcome(found.intervals)
        while pending and (outcome.meets(pending[0]) or found.epsilon < pending[0] / _HOPELESS):
            yield pending.pop(0), found.queries, outcome
        if not pending:
            return
    for target in pending:
        yield target, found.queries, outcome


def _certified(task: _Task) -> _Results:
    """Each target resumes from the looser one before it, and counts those answers too."""
    answers = None
    for target in task.targets:
        learned = learn(
            task.pairs,
            task.oracle,
            value_range=task.value_range,
            target_loss=target,
            delta=task.delta,
            resume=answers,
            progress=False,
        )
        answers = learned.observations
        yield target, learned.queries, learned
