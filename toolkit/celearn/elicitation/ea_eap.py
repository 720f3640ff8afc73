"""The library's EA and EAP for users' oracles: with their samples checked, and a certificate beside the paper's ε̂."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from celearn.elicitation.arguments import PairsLike, as_oracle, as_pairs
from celearn.elicitation.function_oracle import Ask
from celearn.elicitation.oracle import Mean, Oracle
from celearn.elicitation.sampling import checked_means, collect
from celearn.evidence.certified_outcome import CertifiedOutcome, best_outcome
from celearn.evidence.combined import UNBIASED
from celearn.evidence.intervals import Intervals
from celearn.evidence.observations import Observations
from celearn.evidence.queries import Queries
from celearn.evidence.source import ROUNDING
from celearn.evidence.sufficient_statistics import Range, checked_range
from celearn.market import ExtendedPairs, Market
from celearn.market.values import checked_market
from celearn.side_constraints.rewrite import ONLY_LISTED
from celearn.welfare import choose_solver
from noisy_markets import elicitation
from noisy_markets.arrays import Floats, Ints
from noisy_markets.elicitation import Bound
from noisy_markets.errors import require
from noisy_markets.estimate import Estimate, Round as Round  # `celearn.Round` is taken from here.
from noisy_markets.markets import require_plain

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
        submarkets: How many pairs were tested after each round but the last. With "two-pass", by the exact pass.
    """

    market: Market

    @property
    def intervals(self) -> Intervals:
        """Each estimate ± its radius, which can certify any outcome."""
        values = self.market.values
        radii = self.radii + ROUNDING * np.abs(values)
        assumptions = (UNBIASED, "every sample lies in the stated range", ONLY_LISTED)
        return Intervals(self.market, values - radii, values + radii, self.scheduled_delta, assumptions)

    @cached_property
    def outcome(self) -> CertifiedOutcome:
        """The empirical market's optimum, priced for the least certified UM loss with no winner above its estimate."""
        return best_outcome(self.intervals)

    @property
    def certified_loss(self) -> float:
        """The certified UM loss of `outcome`."""
        return self.outcome.certified_loss

    @property
    def floor(self) -> float:
        """The floor of `outcome`: a lower bound on its UM loss at linear prices with no winner above its estimate."""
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
    """Run the paper's Elicitation Algorithm, EA, which averages the same number of samples for every pair.

    Args:
        pairs: Every (buyer, bundle) that may have a value, or a market's `pairs`.
        oracle: Where samples come from: a function or an `Oracle`, as in `learn`.
        samples: The number of samples for each pair.
        delta: The chance that any estimate is further from its value than its radius.
        value_range: The lowest and the highest possible sample. Errors must average out over repeats.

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
        oracle: Where samples come from: a function or an `Oracle`, as in `learn`.
        samples: For each round, the number of samples for each remaining pair. The numbers must increase.
        deltas: For each round, its chance of failing.
        value_range: The lowest and the highest possible sample. Errors must average out over repeats.
        epsilon: Stop once a round's radius is this small.
        bound: How to bound the welfare of the rest of the market when testing a pair: "exact", "relaxed", or
            "two-pass" for the one after the other. A function of a market and positions may give the bounds.
        budgets: For each round, the most pairs to test. An entry of None means all, which is the default. With
            "two-pass" this limits only the exact pass, and the default is 180, 90, 60 and then 45.
        radius: "hoeffding"; "hoeffding-published", which counts pairs as the paper's Figure 1 did; or "betting",
            which is narrower when the samples vary little.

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
    pairs = as_pairs(pairs)
    oracle = as_oracle(oracle, pairs)
    require_plain(pairs, "the paper's algorithm")
    low, high = checked_range(value_range)
    fresh_samples = FreshSamples(pairs, oracle, (low, high))
    radii: dict[str, elicitation.Radius] = {
        "hoeffding": elicitation.hoeffding_radius,
        "hoeffding-published": elicitation.published_radius(len(pairs)),
        "betting": fresh_samples.betting_radius,
    }
    require(radius in radii, f"no radius {radius!r}; choose one of {', '.join(radii)}")

    means: Mean = fresh_samples.means
    if oracle.mean is not None and radius != "betting":  # That is faster, but the betting radius needs the variances.
        means = partial(checked_means, oracle.mean, pairs, (low, high))
    estimate = elicitation.eap(
        pairs,
        means,
        samples=samples,
        deltas=deltas,
        value_range=high - low,
        epsilon=epsilon,
        budgets=budgets,
        bound=_for_library_markets(bound),
        radius=radii[radius],
        solver=choose_solver,
    )
    return elicited(estimate)


def _for_library_markets(bound: Bound) -> Bound:
    """The library passes its own kind of market to a bound, but a user's function expects a `celearn.Market`."""
    if not callable(bound):
        return bound
    return lambda market, positions: bound(checked_market(market), positions)


def elicited(estimate: Estimate) -> Elicited:
    """The library's result, as one that can also give a certificate."""
    market = checked_market(estimate.market)
    return Elicited(
        market, estimate.radii, estimate.rounds, estimate.trace, estimate.scheduled_delta, estimate.submarkets
    )


class FreshSamples:
    """An oracle and a radius for the library's EA, which share the sufficient statistics of the latest round."""

    def __init__(self, pairs: ExtendedPairs, oracle: Oracle, value_range: Range) -> None:
        self._pairs = pairs
        self._oracle = oracle
        self._value_range = value_range
        self._stats = Observations.none(pairs, value_range)
        self._positions = np.arange(len(pairs))

    def means(self, positions: Ints, count: int) -> Floats:
        """Start a round: draw and check `count` samples of each pair but the empty bundles, and return the means."""
        self._stats = Observations.none(self._pairs, self._value_range)
        self._positions = positions
        non_empty = positions[self._pairs.sizes[positions] > 0]
        for _ in collect(self._oracle, self._stats, Queries.of(non_empty, count)):
            pass  # Each step adds one reply to the statistics.
        return self._stats.means[positions]

    def betting_radius(self, _samples: int, *, pairs: int, delta: float, **_: float) -> Floats:
        """For each pair of the round, how far its betting interval reaches from its mean.

        "From a range" in docs/guarantee.md derives that interval. The parameters are those of `hoeffding_radius`.
        """
        lower, upper = self._stats.ends(self._positions, pairs=pairs, delta=delta)
        means = self._stats.means[self._positions]
        radii = np.maximum(upper - means, means - lower)
        return np.where(self._pairs.sizes[self._positions] > 0, radii, 0.0)
