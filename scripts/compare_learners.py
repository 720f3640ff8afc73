"""Run every learning algorithm on one batch of markets."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from celearn.elicitation.ea_eap import FreshAnswers, elicited
from celearn.elicitation.learner import learn
from celearn.elicitation.noise import Noise
from celearn.elicitation.oracle import Oracle
from celearn.evidence.certificate import CertifiedOutcome, best_outcome, true_losses
from celearn.evidence.tally import Range
from celearn.market import Market, Pairs
from celearn.market.storage import stored_pairs
from celearn.market.values import checked_market
from celearn.welfare import solver_for
from experiments.features import OWN_FEATURES
from experiments.markets import Group, read_markets
from experiments.settings import Learning, Row
from noisy_markets import archive
from noisy_markets.archive import Record
from noisy_markets.elicitation import Estimate, eap, hoeffding_samples
from noisy_markets.seeds import stream
from plumbing.job import Output, run

_Results = Iterable[tuple[float, int, CertifiedOutcome]]
"""Target loss, queries and outcome."""

_HOPELESS = 32
"""Once ε̂ is this far below the target, only pruned pairs keep EAP's certificate up, and it never asks them again."""


@dataclass(frozen=True)
class _Task:
    pairs: Pairs
    oracle: Oracle
    told: Row
    """What the algorithm knows, as arguments of `learn`."""
    prices: str
    delta: float
    targets: list[float]
    """From the loosest to the tightest."""
    eap_rounds: int

    @property
    def value_range(self) -> Range:
        """Hoeffding's bound for a range of 2σ is the bound for sub-Gaussian noise of scale σ."""
        value_range: Range = self.told.get("value_range") or (-self.told["noise_scale"], self.told["noise_scale"])
        return value_range

    @property
    def span(self) -> float:
        """The paper's c."""
        return self.value_range[1] - self.value_range[0]

    def ea_samples(self, epsilon: float) -> int:
        """The paper's t(ε)."""
        return hoeffding_samples(epsilon, pairs=len(self.pairs), delta=self.delta, value_range=self.span)

    def eap(self, samples: list[int], *, betting: bool = False, **options: Any) -> Estimate:
        """The library's EAP, with δ split evenly. It needs only the width of the range, which a scale also gives."""
        assert self.oracle.mean is not None
        oracle = self.oracle.mean
        if betting:
            answers = FreshAnswers(self.pairs, self.oracle, self.value_range)
            oracle, options["radius"] = answers.means, answers.betting_radius
        deltas = [self.delta / len(samples)] * len(samples)
        return eap(
            self.pairs, oracle, samples=samples, deltas=deltas, value_range=self.span, solver=solver_for, **options
        )


def compare(group: Group, settings: Learning) -> Record:
    """One row per market, algorithm and target loss."""
    targets, rows = sorted(settings.target_losses, reverse=True), []
    for truth in group:
        market, labels, noise = checked_market(truth.market), truth.labels, Noise(settings.noise, truth.noise_width)
        best = solver_for(market).welfare
        for name, (algorithm, knowledge, prices) in ALGORITHMS.items():
            if knowledge in ("range", *settings.knowledge) or (name == "ea_scale" and settings.knowledge):
                rng = stream(settings.seed, "learning", truth.kind, labels["market"], noise.kind, name)
                oracle = noise.oracle(market, rng, max_value=settings.max_value, literal=settings.literal_draws)
                told = _told(knowledge, market, truth.kind, noise, settings.max_value)
                task = _Task(market.pairs, oracle, told, prices, settings.delta, targets, settings.eap_rounds)
                for target, queries, outcome in algorithm(task):
                    run = {"algorithm": name, "knowledge": knowledge, "prices": prices, "target_loss": target}
                    found = {key: vars(outcome)[key] for key in ("certified_loss", "floor", "welfare_gap")}
                    true = dict(
                        zip(("true_loss", "true_welfare_loss"), true_losses(market, outcome, best), strict=True)
                    )
                    rows.append(labels | run | {"queries": queries, "reached": outcome.meets(target)} | found | true)
    return Record({"rows": rows}, {})


def _told(knowledge: str, market: Market, kind: Row, noise: Noise, max_value: float) -> Row:
    if knowledge == "range":
        return {"value_range": noise.value_range(market, max_value)}
    if knowledge == "own":
        [(generator, parameters)] = kind.items()
        return {"noise_scale": noise.width / 2, "features": OWN_FEATURES[generator](market, **parameters)}
    return {"noise_scale": noise.width / 2, "features": None if knowledge == "scale" else knowledge}


def _ea(task: _Task) -> _Results:
    """ε is half the target, which is what Theorem 1 needs."""
    for target in task.targets:
        found = elicited(task.eap([task.ea_samples(target / 2)]))
        yield target, found.queries, best_outcome(found.intervals, bundle=task.prices == "bundle")


def _eap(task: _Task, *, betting: bool) -> _Results:
    """EAP, doubling its sample until the certificate meets each target in turn. δ covers every round.

    It starts where the paper's schedule for the loosest target does or, with the variance-sensitive bound, where
    that bound's range term, c·ln(2|I|/δ)/t, is the loosest target.
    """
    first = task.ea_samples(task.targets[0])
    if betting:
        first = math.ceil(task.span * math.log(2 * len(task.pairs) / task.delta) / task.targets[0])
    pending, results = list(task.targets), []

    def all_are_settled(found: Estimate) -> bool:
        outcome = elicited(found).outcome
        while pending and (outcome.meets(pending[0]) or found.epsilon < pending[0] / _HOPELESS):
            results.append((pending.pop(0), found.queries, outcome))
        return not pending

    last = elicited(task.eap([first << k for k in range(task.eap_rounds)], betting=betting, until=all_are_settled))
    return results + [(target, last.queries, last.outcome) for target in pending]


def _certified(task: _Task) -> _Results:
    """Each target resumes from the looser one before it, and counts those answers too."""
    answers = None
    shared: Row = task.told | {"prices": task.prices, "delta": task.delta, "progress": False}
    for target in task.targets:
        learned = learn(task.pairs, task.oracle, target_loss=target, resume=answers, **shared)
        answers = learned.observations
        yield target, learned.queries, learned


ALGORITHMS: dict[str, tuple[Callable[[_Task], _Results], str, str]] = {
    "ea": (_ea, "range", "linear"),
    "eap": (partial(_eap, betting=False), "range", "linear"),
    "eap_variance": (partial(_eap, betting=True), "range", "linear"),
    "certified": (_certified, "range", "linear"),
    "certified_bundle": (_certified, "range", "bundle"),
    "ea_scale": (_ea, "scale", "bundle"),
    "certified_scale": (_certified, "scale", "bundle"),
    "certified_pairwise": (_certified, "pairwise", "bundle"),
    "certified_own": (_certified, "own", "bundle"),
}
"""Each with what it is told, and its kind of price."""


def main(markets: Path, runs: Output, settings: Learning) -> None:
    archive.write(runs, "learning", (compare(group, settings) for group in read_markets(markets, stored_pairs)))


if __name__ == "__main__":
    run(main)
