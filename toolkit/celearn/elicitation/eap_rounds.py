"""The loop of EAP (Algorithm 1). Each round is one call of EA (Algorithm 2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from celearn.elicitation.estimate import Estimate, Round
from celearn.elicitation.oracle import Oracle, collect
from celearn.elicitation.pruning import BOUNDS, TWO_PASS_BUDGETS, Bound, surviving
from celearn.evidence.bounds import hoeffding_radius
from celearn.evidence.observations import Observations
from celearn.evidence.source import Questions
from celearn.evidence.tally import Range, check_delta, checked_range
from celearn.market import Market, Pairs
from celearn.support.arrays import Floats, Ints
from celearn.support.errors import require

RADII = ("hoeffding", "hoeffding-published", "betting")


@dataclass(frozen=True)
class Runs:
    """EAP so far on a stack of markets that share their pairs. Every array has a row for each run."""

    pairs: Pairs
    means: Floats
    """Each pair's last mean. That of an empty bundle is noise, which `estimate` leaves out."""
    radii: Floats
    rounds: NDArray[np.uint8]
    traces: list[tuple[Round, ...]]
    scheduled_delta: float

    def estimate(self, run: int = 0) -> Estimate:
        """One of the runs."""
        values, radii = self.means[run].copy(), self.radii[run].copy()
        values[self.pairs.empty] = 0.0
        radii[self.pairs.empty] = 0.0
        return Estimate(
            Market(self.pairs, values), radii, self.rounds[run].copy(), self.traces[run], self.scheduled_delta
        )


def eap_rounds(
    pairs: Pairs,
    oracle: Oracle,
    samples: Sequence[int],
    deltas: Sequence[float],
    value_range: Range,
    bound: Bound = "exact",
    budgets: Sequence[int | None] | None = None,
    radius: str = "hoeffding",
    runs: int = 1,
) -> Iterator[Runs]:
    """The state after each round, updated in place. The caller decides when to stop; `eap` describes the arguments.

    With several `runs`, position r × len(pairs) + k is pair k of run r, and the oracle must have a `mean`.
    """
    if budgets is None:
        budgets = _default_budgets(bound, rounds=len(samples))
    _check(samples, deltas, budgets, bound, radius)
    value_range = checked_range(value_range)
    shape = (runs, len(pairs))
    state = Runs(pairs, np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=np.uint8), [()] * runs, sum(deltas))
    active = np.ones(shape, dtype=bool)
    for number, (count, delta, budget) in enumerate(zip(map(int, samples), deltas, budgets, strict=True)):
        asked = np.flatnonzero(active)
        sizes = np.count_nonzero(active, axis=1)
        state.rounds.reshape(-1)[asked] = number
        state.means.reshape(-1)[asked], radii = _sample(pairs, oracle, asked, count, delta, value_range, radius)
        if radii is None:
            counted = (len(pairs) + sizes) / 2 if radius == "hoeffding-published" else np.maximum(sizes, 1)
            span = value_range[1] - value_range[0]
            epsilons = np.array(
                [hoeffding_radius(count, pairs=n, delta=delta, value_range=span) for n in counted.tolist()]
            )
            radii = np.repeat(epsilons, sizes)
        else:
            epsilons = radii.max(keepdims=True)
        state.radii.reshape(-1)[asked] = radii
        for run, (size, epsilon) in enumerate(zip(sizes.tolist(), epsilons.tolist(), strict=True)):
            if size > 0:
                state.traces[run] += (Round(count, size, delta, epsilon),)
        yield state
        if number + 1 == len(samples):
            return
        active = surviving(pairs, state.means, active, epsilons, bound, budget)
        if not active.any():
            return


def _default_budgets(bound: Bound, *, rounds: int) -> list[int | None]:
    if bound != "two-pass":
        return [None] * rounds
    last = len(TWO_PASS_BUDGETS) - 1
    return [TWO_PASS_BUDGETS[min(number, last)] for number in range(rounds)]


def _sample(
    pairs: Pairs, oracle: Oracle, asked: Ints, count: int, delta: float, value_range: Range, radius: str
) -> tuple[Floats, Floats | None]:
    """The means of fresh answers, and their radii if those depend on the answers."""
    if oracle.mean is not None and radius != "betting":
        return oracle.mean(asked, count), None
    fresh = Observations.none(pairs, value_range)
    has_goods = pairs.sizes[asked] > 0
    for _ in collect(oracle, fresh, Questions.of(asked[has_goods], count)):
        pass
    means = fresh.means[asked]
    if radius != "betting":
        return means, None
    lower, upper = fresh.ends(asked, pairs=len(asked), delta=delta)
    return means, np.where(has_goods, np.maximum(upper - means, means - lower), 0.0)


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
