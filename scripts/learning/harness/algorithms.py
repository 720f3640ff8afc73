"""Our own entries under `learning.algorithms`. They are called just as a researcher's are."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from celearn.elicitation.ea_eap import FreshAnswers, elicited
from celearn.elicitation.learner import learn
from celearn.elicitation.oracle import Oracle
from celearn.evidence.certificate import CertifiedOutcome, best_outcome
from celearn.evidence.sufficient_statistics import Range
from celearn.market import ExtendedPairs
from celearn.welfare import choose_solver
from noisy_markets import elicitation
from noisy_markets.elicitation import hoeffding_samples
from noisy_markets.errors import require
from noisy_markets.estimate import Estimate

Report = Callable[[CertifiedOutcome], None]

_HOPELESS = 32
"""Once ε̂ is this far below the target, only pruned pairs keep EAP's certificate up, and it never asks them again."""


def ea(
    pairs: ExtendedPairs,
    oracle: Oracle,
    *,
    target_loss: float,
    delta: float,
    value_range: Range | None = None,
    noise_scale: float = 0.0,
    prices: str = "linear",
) -> CertifiedOutcome:
    """The paper's EA, with ε at half the target, which is what Theorem 1 needs."""
    require(prices in ("linear", "bundle"), f"no prices {prices!r}; choose linear or bundle")
    assert oracle.mean is not None
    span = _span(value_range, noise_scale)
    samples = hoeffding_samples(target_loss / 2, pairs=len(pairs), delta=delta, value_range=span)
    found = elicitation.eap(
        pairs, oracle.mean, samples=[samples], deltas=[delta], value_range=span, solver=choose_solver
    )
    return best_outcome(elicited(found).intervals, bundle=prices == "bundle")


def eap(
    pairs: ExtendedPairs,
    oracle: Oracle,
    *,
    target_losses: Sequence[float],
    report: Report,
    delta: float,
    value_range: Range,
    rounds: int,
    betting: bool = False,
) -> None:
    """The paper's EAP, doubling its sample until the certificate meets each target in turn. δ covers every round.

    It starts where the paper's schedule for the loosest target does or, with the variance-sensitive bound, where
    that bound's range term, c·ln(2|I|/δ)/t, is the loosest target.
    """
    assert oracle.mean is not None
    span, pending = _span(value_range), list(target_losses)
    first = hoeffding_samples(pending[0], pairs=len(pairs), delta=delta, value_range=span)
    means = oracle.mean
    radius: elicitation.Radius = elicitation.hoeffding_radius
    if betting:
        first = math.ceil(span * math.log(2 * len(pairs) / delta) / pending[0])
        answers = FreshAnswers(pairs, oracle, value_range)
        means, radius = answers.means, answers.betting_radius

    def all_are_settled(found: Estimate) -> bool:
        outcome = elicited(found).outcome
        while pending and (outcome.meets(pending[0]) or found.epsilon < pending[0] / _HOPELESS):
            pending.pop(0)
            report(outcome)
        return not pending

    last = elicitation.eap(
        pairs,
        means,
        samples=[first << k for k in range(rounds)],
        deltas=[delta / rounds] * rounds,
        value_range=span,
        radius=radius,
        solver=choose_solver,
        until=all_are_settled,
    )
    for _ in pending:
        report(elicited(last).outcome)


def certified(
    pairs: ExtendedPairs, oracle: Oracle, *, target_losses: Sequence[float], report: Report, **told: Any
) -> None:
    """The toolkit's `learn`. Each target resumes from the looser one before it."""
    answers = None
    told = {"only_listed": True} | told  # The simulated buyers want no other bundles.
    for target in target_losses:
        learned = learn(pairs, oracle, target_loss=target, resume=answers, progress=False, **told)
        answers = learned.observations
        report(learned)


def _span(value_range: Range | None, noise_scale: float = 0.0) -> float:
    """The paper's c. Hoeffding's bound for a range of 2σ is the bound for sub-Gaussian noise of scale σ."""
    return 2 * noise_scale if value_range is None else value_range[1] - value_range[0]


OURS: dict[str, Callable[..., CertifiedOutcome | None]] = {"ea": ea, "eap": eap, "certified": certified}
