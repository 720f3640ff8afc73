"""EA (Algorithm 2) and EAP (Algorithm 1), as the paper defines them, with a certificate beside its ε̂."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from celearn.elicitation.eap_rounds import Estimate, eap_rounds
from celearn.elicitation.oracle import Ask, Oracle, PairsLike, prepare
from celearn.elicitation.pruning import Bound
from celearn.evidence.certificate import CertifiedOutcome, best_outcome
from celearn.evidence.observations import Range
from celearn.support.errors import require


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
    for estimate in eap_rounds(pairs, oracle, samples, deltas, value_range, bound, budgets, radius):
        if estimate.epsilon <= epsilon:
            break
    return Elicited(**vars(estimate))
