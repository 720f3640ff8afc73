"""EA (Algorithm 2) and EAP (Algorithm 1), as the paper defines them, with a certificate beside its ε̂."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from celearn.elicitation.eap_rounds import eap_rounds
from celearn.elicitation.estimate import Estimate
from celearn.elicitation.oracle import Ask, Oracle, PairsLike, checked_means, prepare
from celearn.elicitation.pruning import Bound
from celearn.evidence.outcome import CertifiedOutcome, best_outcome
from celearn.evidence.tally import Range
from celearn.support.errors import require

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Elicited(Estimate):
    """An estimate, and what it certifies."""

    @cached_property
    def outcome(self) -> CertifiedOutcome:
        """The empirical market's optimum, priced for the least certified loss."""
        return best_outcome(self.intervals)

    @property
    def certified_loss(self) -> float:
        """The certified loss of `outcome`."""
        return self.outcome.certified_loss

    @property
    def floor(self) -> float:
        """The floor of `outcome`."""
        return self.outcome.floor

    @property
    def welfare_gap(self) -> float:
        """The welfare gap of `outcome`."""
        return self.outcome.welfare_gap

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the certificate rests on."""
        return self.intervals.assumptions

    def to_frame(self) -> "pd.DataFrame":
        """The table of `outcome`."""
        return self.outcome.to_frame()


def ea(pairs: PairsLike, oracle: Oracle | Ask, *, samples: int, delta: float, value_range: Range) -> Elicited:
    """Average `samples` answers for every pair (Theorem 2)."""
    return eap(pairs, oracle, samples=[samples], deltas=[delta], value_range=value_range)


def eap(
    pairs: PairsLike,
    oracle: Oracle | Ask,
    *,
    samples: Sequence[int],
    deltas: Sequence[float],
    value_range: Range,
    epsilon: float = 0.0,
    bound: Bound = "exact",
    budgets: Sequence[int | None] | None = None,
    radius: str = "hoeffding",
) -> Elicited:
    """Sample afresh in rounds, dropping pairs that no optimal allocation holds, until ε̂ ≤ `epsilon`.

    `samples`, `deltas` and `budgets` are the schedules t, δ and π; a budget of None is unlimited. `bound` is
    "exact", "relaxed", "two-pass" (budgets 180, 90, 60, 45 unless given) or a function. `radius` is
    "hoeffding", "hoeffding-published" (ln((2|I₀| − pruned)/δ), as in Figure 1) or "betting" (variance-sensitive).
    """
    require(epsilon >= 0, f"epsilon must be at least 0, not {epsilon}")
    pairs, oracle = prepare(pairs, oracle)
    if oracle.mean is not None:
        oracle = Oracle(
            oracle.draw, checked_means(oracle.mean, pairs, value_range), oracle.max_answers, oracle.max_pairs
        )
    for runs in eap_rounds(pairs, oracle, samples, deltas, value_range, bound, budgets, radius):
        if runs.traces[0][-1].epsilon <= epsilon:
            break
    return Elicited(**vars(runs.estimate()))
