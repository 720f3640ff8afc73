"""Simulated oracles: true values plus noise with mean zero."""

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

NOISES = ("uniform", "bundle_size", "two_point")

NORMAL_FROM = 1000
"""From this many uniform draws on, their mean comes from its normal limit, whose CDF is off by 0.03 / t."""


@dataclass(frozen=True)
class Noise:
    """How answers scatter.

    "uniform" adds U[−width/2, width/2], and "bundle_size" multiplies that by |S|. "two_point" answers
    with one end or the other of the value range, the largest variance that the range allows.
    """

    kind: str = "uniform"
    width: float = 2.0

    def __post_init__(self) -> None:
        require(self.kind in NOISES, f"no noise {self.kind!r}; choose one of {', '.join(NOISES)}")
        require(0 <= self.width < math.inf, f"the noise width must be a number from 0 up, not {self.width}")

    def value_range(self, market: Market, max_value: float = 0.0) -> Range:
        """[0, `max_value`] with the noise's width added, widened further only where an answer could exceed it."""
        if self.kind == "two_point":
            return 0.0, max(max_value, float(market.values.max())) or 1.0
        reach = self._widths(market) / 2
        low = min(-self.width / 2, float((market.values - reach).min()))
        return low, max(max_value + self.width / 2, float((market.values + reach).max())) or 1.0

    def oracle(
        self, market: Market, rng: np.random.Generator, *, max_value: float = 0.0, literal: bool = False
    ) -> Oracle:
        """An oracle for `market`. With `literal`, even large samples are drawn one answer at a time."""
        if self.kind == "two_point":
            return _two_point(market.values, self.value_range(market, max_value)[1], rng)
        return uniform_oracle(market.values, self._widths(market), [rng], literal=literal)

    def _widths(self, market: Market) -> Floats:
        if self.kind == "bundle_size":
            return np.asarray(market.pairs.sizes * self.width, dtype=float)
        return np.full(len(market.values), float(self.width))


def uniform_oracle(values: Floats, widths: Floats, rngs: Sequence[np.random.Generator], *, literal: bool) -> Oracle:
    """Uniform noise on the `values` of one run, or of several in a row. Each run draws from its own generator."""
    each = len(values) // len(rngs)

    def draw(positions: Ints, count: int) -> Floats:
        # Two 32-bit draws from each raw word take a third of the time of `rng.uniform`.
        size = len(positions) * count
        words = rngs[positions[0] // each].bit_generator.random_raw((size + 1) // 2).view("<i4")[:size]
        steps = widths[positions, None] / 2**32
        answers: Floats = words.reshape(-1, count).astype(float)
        answers *= steps
        answers += values[positions, None] + steps / 2
        return answers

    def mean(positions: Ints, count: int) -> Floats:
        cuts = [0, *np.searchsorted(positions, each * np.arange(1, len(rngs))).tolist(), len(positions)]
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
