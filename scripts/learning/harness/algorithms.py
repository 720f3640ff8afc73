"""Our own entries under `learning.algorithms`. They are called just as a researcher's are."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from celearn.elicitation.ea_eap import FreshSamples, elicited
from celearn.elicitation.learner import learn
from celearn.elicitation.oracle import Oracle
from celearn.evidence.certified_outcome import CertifiedOutcome, best_outcome
from celearn.evidence.sufficient_statistics import Range
from celearn.market import ExtendedPairs
from celearn.welfare import choose_solver
from noisy_markets import elicitation
from noisy_markets.elicitation import hoeffding_samples
from noisy_markets.errors import require
from noisy_markets.estimate import Estimate

Report = Callable[[CertifiedOutcome], None]

_GIVE_UP_FACTOR = 32
"""EAP gives up on a target once ε̂ is this many times below it.

Only the radii of pruned pairs then keep the certified loss up, and EAP never samples those pairs again.
"""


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
    found = elicitation.eap(  # With one round, EAP is EA.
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

    It starts where the paper's schedule for the loosest target does. With `betting` its radius is a
    variance-sensitive bound, and it starts where that bound's range term, c·ln(2|I|/δ)/t, is the loosest target.
    """
    assert oracle.mean is not None
    span = _span(value_range)
    pending = list(target_losses)
    first_samples = hoeffding_samples(pending[0], pairs=len(pairs), delta=delta, value_range=span)
    means = oracle.mean
    radius: elicitation.Radius = elicitation.hoeffding_radius
    if betting:
        first_samples = math.ceil(span * math.log(2 * len(pairs) / delta) / pending[0])
        sampler = FreshSamples(pairs, oracle, value_range)
        means = sampler.means
        radius = sampler.betting_radius

    def all_are_settled(found: Estimate) -> bool:
        """Report each target that this round has met or given up on, and say whether none is left."""
        outcome = elicited(found).outcome
        while pending and (outcome.meets(pending[0]) or found.epsilon < pending[0] / _GIVE_UP_FACTOR):
            pending.pop(0)
            report(outcome)
        return not pending

    last = elicitation.eap(
        pairs,
        means,
        samples=[first_samples * 2**k for k in range(rounds)],
        deltas=[delta / rounds] * rounds,
        value_range=span,
        radius=radius,
        solver=choose_solver,
        until=all_are_settled,
    )
    for _ in pending:
        report(elicited(last).outcome)


def certified(
    pairs: ExtendedPairs, oracle: Oracle, *, target_losses: Sequence[float], report: Report, **options: Any
) -> None:
    """The toolkit's `learn`. Each target resumes from the looser one before it."""
    observations = None
    options = {"only_listed": True} | options  # The simulated buyers want no other bundles.
    for target in target_losses:
        learned = learn(pairs, oracle, target_loss=target, resume=observations, progress=False, **options)
        observations = learned.observations
        report(learned)


def _span(value_range: Range | None, noise_scale: float = 0.0) -> float:
    """The paper's c. Hoeffding's bound for a range of 2σ is the bound for sub-Gaussian noise of scale σ."""
    if value_range is None:
        return 2 * noise_scale
    low, high = value_range
    return high - low


OURS: dict[str, Callable[..., CertifiedOutcome | None]] = {"ea": ea, "eap": eap, "certified": certified}
