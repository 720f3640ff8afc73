"""Simulated oracles: true values plus noise with mean zero."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from celearn.elicitation.oracle import Oracle
from celearn.evidence.tally import Range
from celearn.market import Market
from celearn.support.arrays import Floats, Ints
from celearn.support.errors import require
from celearn.support.seeds import Seed

NOISES = ("uniform", "bundle_size", "two_point")

NORMAL_FROM = 1000
"""From this many uniform draws on, their mean comes from its normal limit, whose CDF is off by 0.03 / t."""


@dataclass(frozen=True)
class Noise:
    """A way for simulated answers to scatter around the true values.

    Attributes:
        kind: "uniform" adds an error between −width/2 and width/2. "bundle_size" multiplies that error by the
            bundle's size. "two_point" answers with one end or the other of the value range, which is the largest
            variance that the range allows.
        width: The width of the errors.

    Example:
        >>> celearn.Noise("bundle_size", width=4)
        Noise(kind='bundle_size', width=4)
    """

    kind: str = "uniform"
    width: float = 2.0

    def __post_init__(self) -> None:
        require(self.kind in NOISES, f"no noise {self.kind!r}; choose one of {', '.join(NOISES)}")
        require(0 <= self.width < math.inf, f"the noise width must be a number from 0 up, not {self.width}")

    def value_range(self, market: Market, max_value: float = 0.0) -> Range:
        """Find a range that holds every possible answer.

        Args:
            market: The true values.
            max_value: A bound on the values that is known in advance. The range reaches at least this far.

        Returns:
            The lowest and the highest answer.

        Example:
            >>> celearn.Noise(width=2).value_range(celearn.Market.from_matrix([[5]]), max_value=10)
            (-1.0, 11.0)
        """
        if self.kind == "two_point":
            return 0.0, max(max_value, float(market.values.max())) or 1.0
        reach = self._widths(market) / 2
        low = min(-self.width / 2, float((market.values - reach).min()))
        return low, max(max_value + self.width / 2, float((market.values + reach).max())) or 1.0

    def oracle(self, market: Market, rng: Seed, *, max_value: float = 0.0, literal: bool = False) -> Oracle:
        """Make a simulated oracle.

        Args:
            market: The true values.
            rng: A NumPy generator, or a seed for one.
            max_value: As in `value_range`. Only "two_point" uses it.
            literal: Whether to draw every answer. If not, EA and EAP draw the mean of 1,000 or more answers directly.

        Returns:
            An `Oracle` for `market.pairs`.

        Example:
            >>> oracle = celearn.Noise().oracle(celearn.Market.from_matrix([[5, 3]]), rng=0)
            >>> oracle.draw(np.array([0, 1]), 4).shape
            (2, 4)
        """
        rng = np.random.default_rng(rng)
        if self.kind == "two_point":
            return _two_point(market.values, self.value_range(market, max_value)[1], rng)
        return uniform_oracle(market.values, self._widths(market), [rng], literal=literal)

    def _widths(self, market: Market) -> Floats:
        if self.kind == "bundle_size":
            return np.asarray(market.pairs.sizes * self.width, dtype=float)
        return np.full(len(market.values), float(self.width))


def uniform_oracle(values: Floats, widths: Floats, rngs: Sequence[np.random.Generator], *, literal: bool) -> Oracle:
    """Uniform noise on the `values` of one run, or of several in a row. Each run draws from its own generator."""
    pairs_per_run = len(values) // len(rngs)

    def draw(positions: Ints, count: int) -> Floats:
        # Two 32-bit draws from pairs_per_run raw word take a third of the time of `rng.uniform`.
        size = len(positions) * count
        words = rngs[positions[0] // pairs_per_run].bit_generator.random_raw((size + 1) // 2).view("<i4")[:size]
        steps = widths[positions, None] / 2**32
        answers: Floats = words.reshape(-1, count).astype(float)
        answers *= steps
        answers += values[positions, None] + steps / 2
        return answers

    def mean(positions: Ints, count: int) -> Floats:
        cuts = [0, *np.searchsorted(positions, pairs_per_run * np.arange(1, len(rngs))).tolist(), len(positions)]
        if count >= NORMAL_FROM and not literal:
            means = np.empty(len(positions))
            for rng, start, end in zip(rngs, cuts, cuts[1:], strict=False):
                rng.standard_normal(out=means[start:end])
            means *= widths.take(positions)
            means /= math.sqrt(12 * count)
            return np.add(means, values.take(positions), out=means)
        sums = np.zeros(len(values))
        for start, end in pairwise(cuts):
            for asked, size in Oracle(draw).calls(positions[start:end], count):
                sums[asked] += draw(asked, size).sum(axis=1)
        return sums[positions] / count

    return Oracle(draw, mean)


def _two_point(values: Floats, high: float, rng: np.random.Generator) -> Oracle:
    def draw(positions: Ints, count: int) -> Floats:
        return np.where(rng.random((len(positions), count)) < values[positions, None] / high, high, 0.0)

    def mean(positions: Ints, count: int) -> Floats:
        return np.asarray(high * (rng.binomial(count, values[positions] / high) / count), dtype=float)

    return Oracle(draw, mean)
