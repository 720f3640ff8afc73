"""Simulated oracles: true values plus noise with mean zero."""

from dataclasses import dataclass

import numpy as np

from celearn.elicitation.oracle import Oracle
from celearn.evidence.sufficient_statistics import Range
from celearn.market.values import checked_market
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import is_between, require
from noisy_markets.markets import MAX_VALUE, Market
from noisy_markets.noise import UniformOracle, check_width, uniform_oracle
from noisy_markets.seeds import Seed, checked_rng

NOISES = ("uniform", "bundle_size", "two_point")


@dataclass(frozen=True)
class Noise:
    """A distribution of simulated samples around the true values.

    Attributes:
        kind: "uniform" adds an error between −width/2 and width/2. "bundle_size" multiplies that error by the
            bundle's size. "two_point" gives the lowest or the highest number in the value range, which has the
            largest variance that the range allows.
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
        """Find a range that holds every possible sample.

        Args:
            market: The true values.
            max_value: A bound on the values that is known in advance. The range reaches at least this far.

        Returns:
            The lowest and the highest sample.

        Example:
            >>> celearn.Noise(width=2).value_range(celearn.Market.from_matrix([[5]]), max_value=10)
            (-1.0, 11.0)
        """
        market = checked_market(market)
        require(is_between(max_value, -MAX_VALUE, MAX_VALUE), f"max_value must be a finite number, not {max_value!r}")
        if self.kind == "two_point":
            low = 0.0
            high = max(max_value, float(market.values.max()))
        else:
            multipliers = market.pairs.sizes if self.kind == "bundle_size" else 1
            largest_errors = self.width / 2 * multipliers
            low = min(-self.width / 2, float((market.values - largest_errors).min()))
            high = max(max_value + self.width / 2, float((market.values + largest_errors).max()))
        if high == 0:  # Every sample may be 0, but a range needs some width.
            high = 1.0
        return low, high

    def oracle(self, market: Market, rng: Seed, *, max_value: float = 0.0, literal: bool = False) -> Oracle:
        """Make a simulated oracle.

        Args:
            market: The true values.
            rng: A NumPy generator, or a seed for one.
            max_value: As in `value_range`. Only "two_point" uses it.
            literal: Whether to draw every sample. If not, EA and EAP draw the mean of 1,000 or more samples directly.
                "two_point" ignores this, as it draws any mean from its exact binomial distribution.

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
            require(market.values.min() >= 0, "two_point samples start at 0, so no value may be negative; use uniform")
            _, high = self.value_range(market, max_value)
            return _two_point_oracle(market.values, high, rng)
        if self.kind == "bundle_size":
            worthless = Market(market.pairs, 0 * market.values)
            errors = uniform_oracle(worthless, self.width, rng, literal=literal)
            return _bundle_size_oracle(market, errors)
        uniform = uniform_oracle(market, self.width, rng, literal=literal)
        return Oracle(uniform.draw, mean=uniform)


def _bundle_size_oracle(market: Market, errors: UniformOracle) -> Oracle:
    """A sample is v + |S| · e, for the value v of the bundle S and an error e from `errors`."""

    def draw(positions: Ints, count: int) -> Floats:
        samples = errors.draw(positions, count)
        samples *= market.pairs.sizes[positions, None].astype(float)
        samples += market.values[positions, None]
        return samples

    def mean(positions: Ints, count: int) -> Floats:
        return market.values[positions] + market.pairs.sizes[positions] * errors(positions, count)

    return Oracle(draw, mean)


def _two_point_oracle(values: Floats, high: float, rng: np.random.Generator) -> Oracle:
    """A sample is `high` with probability v / high, and otherwise 0, so that its mean is the value v."""

    def draw(positions: Ints, count: int) -> Floats:
        is_high = rng.random((len(positions), count)) < values[positions, None] / high
        return np.where(is_high, high, 0.0)

    def mean(positions: Ints, count: int) -> Floats:
        high_counts = rng.binomial(count, values[positions] / high)
        return np.asarray(high * (high_counts / count), dtype=float)

    return Oracle(draw, mean)
