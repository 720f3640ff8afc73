"""EA (Algorithm 2) and EAP (Algorithm 1), as the paper defines them, with a certificate beside its ε̂."""

from __future__ import annotations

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
from celearn.market.stating import require_plain
from celearn.support.errors import require

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Elicited(Estimate):
    """What `ea` or `eap` found: the estimated market, and what it certifies.

    Attributes:
        market: The market of estimated values.
        radii: For each pair, how far its estimate may be from its value.
        rounds: For each pair, the last round that sampled it, counted from 0.
        trace: A `Round` for each round that ran.
        scheduled_delta: The sum of δ over the whole schedule, which is the certificate's chance of failing.
    """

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

    def to_frame(self) -> pd.DataFrame:
        """Make a table of `outcome`.

        Returns:
            A pandas DataFrame with a row for each buyer.

        Example:
            >>> found = celearn.ea([("Ana", {"attic"})], lambda *pair: 5, samples=9, delta=0.1, value_range=(0, 10))
            >>> found.to_frame().shape
            (1, 5)
        """
        return self.outcome.to_frame()


def ea(pairs: PairsLike, oracle: Oracle | Ask, *, samples: int, delta: float, value_range: Range) -> Elicited:
    """Run the paper's Elicitation Algorithm, EA, which averages the same number of answers for every pair.

    Args:
        pairs: Every (buyer, bundle) that may have a value, or a market's `pairs`.
        oracle: Where answers come from: a function or an `Oracle`, as in `learn`.
        samples: The number of answers for each pair.
        delta: The chance that any estimate is further from its value than its radius.
        value_range: The lowest and the highest possible answer. Errors must average out over repeats.

    Returns:
        An `Elicited`.

    Example:
        >>> market = celearn.generators.uniform(0)
        >>> oracle = celearn.Noise(width=2).oracle(market, rng=1)
        >>> round(celearn.ea(market.pairs, oracle, samples=10_000, delta=0.1, value_range=(-1, 11)).epsilon, 2)
        0.21
    """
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
    """Run the paper's Elicitation Algorithm with Pruning, EAP.

    It samples afresh in each round, and then drops the pairs that no optimal allocation can hold.

    Args:
        pairs: Every (buyer, bundle) that may have a value, or a market's `pairs`.
        oracle: Where answers come from: a function or an `Oracle`, as in `learn`.
        samples: For each round, the number of answers for each remaining pair. The numbers must increase.
        deltas: For each round, its chance of failing.
        value_range: The lowest and the highest possible answer. Errors must average out over repeats.
        epsilon: Stop once a round's radius is this small.
        bound: How to bound the welfare of the rest of the market when testing a pair: "exact", "relaxed", or
            "two-pass" for the one after the other. A function of a market and positions may give the bounds.
        budgets: For each round, the most pairs to test, or None for all. "two-pass" takes 180, 90, 60 and 45.
        radius: "hoeffding"; "hoeffding-published", which counts pairs as the paper's Figure 1 did; or "betting",
            which is narrower when the answers vary little.

    Returns:
        An `Elicited`.

    Example:
        >>> market = celearn.generators.uniform(0)
        >>> oracle = celearn.Noise(width=2).oracle(market, rng=1)
        >>> schedule = dict(samples=[10_000, 40_000], deltas=[0.05, 0.05])
        >>> first, second = celearn.eap(market.pairs, oracle, value_range=(-1, 11), **schedule).trace
        >>> second.active < first.active
        True
    """
    require(epsilon >= 0, f"epsilon must be at least 0, not {epsilon}")
    pairs, oracle = prepare(pairs, oracle)
    require_plain(pairs, "the paper's algorithm")
    if oracle.mean is not None:
        oracle = Oracle(
            oracle.draw, checked_means(oracle.mean, pairs, value_range), oracle.max_answers, oracle.max_pairs
        )
    for runs in eap_rounds(pairs, oracle, samples, deltas, value_range, bound, budgets, radius):
        if runs.traces[0][-1].epsilon <= epsilon:
            break
    return Elicited(**vars(runs.estimate()))
