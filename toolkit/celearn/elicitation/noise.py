"""Simulated oracles: true values plus noise with mean zero."""

from dataclasses import dataclass

import numpy as np

from celearn.elicitation.oracle import Oracle
from celearn.evidence.sufficient_statistics import Range
from celearn.market.values import checked_market
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import is_between, require
from noisy_markets.markets import MAX_VALUE, Market
from noisy_markets.noise import check_width, uniform_oracle
from noisy_markets.seeds import Seed, checked_rng

NOISES = ("uniform", "bundle_size", "two_point")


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
        check_width(self.width)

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
        market = checked_market(market)
        require(is_between(max_value, -MAX_VALUE, MAX_VALUE), f"max_value must be a finite number, not {max_value!r}")
        if self.kind == "two_point":
            return 0.0, max(max_value, float(market.values.max())) or 1.0
        reach = self.width / 2 * (market.pairs.sizes if self.kind == "bundle_size" else 1)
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
        market = checked_market(market)
        rng = checked_rng(rng)
        if self.kind == "two_point":
            require(market.values.min() >= 0, "two_point answers start at 0, so no value may be negative; use uniform")
            return _two_point(market.values, self.value_range(market, max_value)[1], rng)
        if self.kind == "bundle_size":
            errors = Noise("uniform", self.width).oracle(Market(market.pairs, 0 * market.values), rng, literal=literal)
            return _times_size(market, errors)
        uniform = uniform_oracle(market, self.width, rng, literal=literal)
        return Oracle(uniform.draw, mean=uniform)


def _times_size(market: Market, errors: Oracle) -> Oracle:
    def draw(positions: Ints, count: int) -> Floats:
        answers = np.asarray(errors.draw(positions, count))
        answers *= market.pairs.sizes[positions, None].astype(float)
        answers += market.values[positions, None]
        return answers

    def mean(positions: Ints, count: int) -> Floats:
        assert errors.mean is not None
        return market.values[positions] + market.pairs.sizes[positions] * errors.mean(positions, count)

    return Oracle(draw, mean)


def _two_point(values: Floats, high: float, rng: np.random.Generator) -> Oracle:
    def draw(positions: Ints, count: int) -> Floats:
        return np.where(rng.random((len(positions), count)) < values[positions, None] / high, high, 0.0)

    def mean(positions: Ints, count: int) -> Floats:
        return np.asarray(high * (rng.binomial(count, values[positions] / high) / count), dtype=float)

    return Oracle(draw, mean)
