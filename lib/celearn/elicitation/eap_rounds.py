"""The loop of EAP (Algorithm 1). Each round is one call of EA (Algorithm 2)."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celearn.elicitation.oracle import Oracle, collect
from celearn.elicitation.pruning import BOUNDS, TWO_PASS_BUDGETS, Bound, survivors
from celearn.evidence.bounds import hoeffding_radius
from celearn.evidence.intervals import Intervals
from celearn.evidence.observations import Observations, Range, check_delta, checked_range
from celearn.market import Market, Pairs
from celearn.support.arrays import Floats, Ints
from celearn.support.errors import require

RADII = ("hoeffding", "hoeffding-published", "betting")


class Round(NamedTuple):
    """One call of EA: t fresh samples of each of the `active` pairs, with failure probability δ and radius ε̂."""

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
        return sum(step.samples * step.active for step in self.trace)

    @property
    def kept_queries(self) -> int:
        """Each pair's last sample size, summed: what the published Table 2 counts."""
        later = [step.active for step in self.trace[1:]] + [0]
        return sum(step.samples * (step.active - left) for step, left in zip(self.trace, later, strict=True))

    @property
    def intervals(self) -> Intervals:
        """Each estimate ± its radius, which can certify any outcome."""
        values = self.market.values
        return Intervals(self.market, values - self.radii, values + self.radii, self.scheduled_delta)


def eap_rounds(
    pairs: Pairs,
    oracle: Oracle,
    samples: Sequence[int],
    deltas: Sequence[float],
    value_range: Range,
    bound: Bound = "exact",
    budgets: Sequence[int | None] | None = None,
    radius: str = "hoeffding",
) -> Iterator[Estimate]:
    """The estimate after each round. The caller decides when to stop; `eap` describes the arguments."""
    if budgets is None:
        last = len(TWO_PASS_BUDGETS) - 1
        budgets = [TWO_PASS_BUDGETS[min(k, last)] if bound == "two-pass" else None for k in range(len(samples))]
    _check(samples, deltas, budgets, bound, radius)
    value_range = checked_range(value_range)
    active, values, radii = np.arange(len(pairs)), np.zeros(len(pairs)), np.zeros(len(pairs))
    rounds = np.zeros(len(pairs), dtype=np.uint8)
    trace: tuple[Round, ...] = ()
    for count, delta, budget in zip(samples, deltas, budgets, strict=True):
        values, radii, rounds = values.copy(), radii.copy(), rounds.copy()
        rounds[active] = len(trace)
        values[active], radii[active] = _sample(pairs, oracle, active, int(count), delta, value_range, radius)
        trace += (Round(int(count), len(active), delta, float(radii[active].max())),)
        values[pairs.empty] = radii[pairs.empty] = 0.0
        estimate = Estimate(Market(pairs, values), radii, rounds, trace, sum(deltas))
        yield estimate
        if len(trace) == len(samples):
            return
        active = survivors(estimate.market, active, estimate.epsilon, bound, budget)
        if len(active) == 0:
            return


def _sample(
    pairs: Pairs, oracle: Oracle, active: Ints, count: int, delta: float, value_range: Range, radius: str
) -> tuple[Floats, Floats | float]:
    if oracle.mean is not None and radius != "betting":
        means = oracle.mean(active, count)
    else:
        fresh, unknown = Observations.none(pairs, value_range), active[pairs.sizes[active] > 0]
        deque(collect(oracle, fresh, unknown, np.full(len(unknown), count)), maxlen=0)
        means = fresh.means[active]
        if radius == "betting":
            lower, upper = fresh.ends(active, pairs=len(active), delta=delta)
            return means, np.maximum(upper - means, means - lower) * (pairs.sizes[active] > 0)
    counted = (len(pairs) + len(active)) / 2 if radius == "hoeffding-published" else len(active)
    return means, hoeffding_radius(count, pairs=counted, delta=delta, value_range=value_range[1] - value_range[0])


def _check(
    samples: Sequence[int], deltas: Sequence[float], budgets: Sequence[int | None], bound: Bound, radius: str
) -> None:
    require(
        0 < len(samples) == len(deltas) == len(budgets) < 256,
        "samples, deltas and budgets need one entry for each of 1 to 255 rounds",
    )
    require(
        all(a < b == int(b) for a, b in pairwise([0, *samples])) and samples[-1] < 2**62,
        "samples must be whole numbers that increase from at least 1 and stay below 2^62",
    )
    check_delta(min(deltas))
    check_delta(sum(deltas))
    require(all(budget is None or budget >= 0 for budget in budgets), "budgets must be None or at least 0")
    require(callable(bound) or bound in BOUNDS, f"no bound {bound!r}; choose one of {', '.join(BOUNDS)}")
    require(radius in RADII, f"no radius {radius!r}; choose one of {', '.join(RADII)}")
