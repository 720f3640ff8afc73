"""What EA and EAP find."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celearn.evidence.combined import ONLY_LISTED, UNBIASED
from celearn.evidence.intervals import Intervals
from celearn.evidence.source import ROUNDING
from celearn.market import Market
from celearn.support.arrays import Floats, Ints


class Round(NamedTuple):
    """One round of EAP, or the only round of EA.

    Attributes:
        samples: How many fresh answers each active pair got.
        active: How many pairs were sampled.
        delta: The round's chance of failing.
        epsilon: The radius of the round's estimates.
    """

    samples: int
    active: int
    delta: float
    epsilon: float


@dataclass(frozen=True)
class Estimate:
    """The empirical market M̂, each pair's radius ε̂_iS, the last round that sampled it (from 0), and a trace."""

    market: Market
    radii: Floats
    rounds: NDArray[np.uint8]
    trace: tuple[Round, ...]
    scheduled_delta: float
    """The sum of δ over all scheduled rounds. How many run depends on the answers, so a certificate needs it all."""

    @property
    def active(self) -> Ints:
        """The positions of the pairs that the last round sampled."""
        return np.flatnonzero(self.rounds == len(self.trace) - 1)

    @property
    def epsilon(self) -> float:
        """The paper's ε̂. It covers only the active pairs; a certificate covers them all."""
        return self.trace[-1].epsilon

    @property
    def delta(self) -> float:
        """The paper's δ̂: the sum of δ over the rounds that ran."""
        return sum(step.delta for step in self.trace)

    @property
    def queries(self) -> int:
        """Every answer that the algorithm asked for."""
        return queries(self.trace)

    @property
    def kept_queries(self) -> int:
        """Each pair's last sample size, summed: what the published Table 2 counts."""
        return kept_queries(self.trace)

    @property
    def intervals(self) -> Intervals:
        """Each estimate ± its radius, which can certify any outcome."""
        values = self.market.values
        radii = self.radii + ROUNDING * np.abs(values)
        assumptions = (UNBIASED, "every answer lies in the stated range", ONLY_LISTED)
        return Intervals(self.market, values - radii, values + radii, self.scheduled_delta, assumptions)


def queries(trace: tuple[Round, ...]) -> int:
    """Every answer that a run asked for."""
    return sum(step.samples * step.active for step in trace)


def kept_queries(trace: tuple[Round, ...]) -> int:
    """Each pair's last sample size, summed."""
    later = [step.active for step in trace[1:]] + [0]
    return sum(step.samples * (step.active - left) for step, left in zip(trace, later, strict=True))
