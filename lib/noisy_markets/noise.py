"""The simulated buyers of the paper's experiments. A sample is the true value plus uniform noise of mean 0.

In the paper's terms, the samples make the conditional market (Definition 3), the true values are the expected
market (Definition 4), and the means that an oracle returns make the empirical market (Definition 5).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError, checked_count, is_between
from noisy_markets.markets import MAX_VALUE, Market
from noisy_markets.seeds import Seed, checked_rng

Oracle = Callable[[Ints, int], Floats]
"""`oracle(positions, t)` returns the mean of t fresh samples for each of the pairs at `positions`."""

NORMAL_FROM = 1000
"""From this many uniform draws on, their mean comes from its normal limit, whose CDF is off by 0.03 / t."""


@dataclass(frozen=True)
class UniformOracle:
    """An `Oracle` that can also `draw` the samples themselves. `uniform_oracle` makes one, and explains its fields."""

    truth: Market
    width: float
    rng: np.random.Generator
    literal: bool

    def __call__(self, positions: Ints, samples: int) -> Floats:
        samples = checked_count("samples", samples)
        if samples >= NORMAL_FROM and not self.literal:
            means = self.rng.standard_normal(len(positions))
            means *= self.width
            means /= math.sqrt(12 * samples)  # One sample has the variance width² / 12.
            means += self.truth.values[positions]
            return means
        sums = np.zeros(len(self.truth.values))
        for asked, count in batches(positions, samples):
            sums[asked] += self.draw(asked, count).sum(axis=1)
        return sums[positions] / samples

    def draw(self, positions: Ints, count: int) -> Floats:
        """A row of `count` samples for each of the pairs at `positions`."""
        # Each random 64-bit word is cut into two signed 32-bit draws, which takes a third of the time of
        # `rng.uniform`. That would also draw other numbers, and so change the learning table (docs/errata.md).
        size = len(positions) * count
        words = self.rng.integers(2**64, size=(size + 1) // 2, dtype=np.uint64)
        draws = words.view("<i4")[:size]
        step = self.width / 2**32
        samples: Floats = draws.reshape(-1, count).astype(float)
        samples *= step
        samples += self.truth.values[positions, None] + step / 2  # The signed draws average −½.
        return samples


def uniform_oracle(truth: Market, width: float, rng: Seed, *, literal: bool = False) -> UniformOracle:
    """Simulate buyers whose errors are uniform from −width/2 to width/2.

    Args:
        truth: The market of true values.
        width: The width of the errors.
        rng: A NumPy generator, or a seed for one.
        literal: Whether to draw every sample. If not, the mean of 1,000 or more is drawn directly. Table 2 counts
            10¹¹ samples for a single run, so this is what lets it take minutes.

    Returns:
        An `Oracle` for the pairs of `truth`.

    Example:
        >>> oracle = uniform_oracle(Market.from_matrix([[5, 3]]), width=2, rng=0)
        >>> oracle(np.array([0, 1]), 10**6).round(2)
        array([5., 3.])
    """
    check_width(width)
    return UniformOracle(truth, width, checked_rng(rng), literal)


def check_width(width: float) -> None:
    """Refuse a noise width that is negative, too large or no number."""
    if not is_between(width, 0, MAX_VALUE):
        raise InputError(f"the noise width must be a number from 0 to {MAX_VALUE:g}, not {width!r}")


def batches(
    positions: Ints, count: int, *, max_answers: int = 2**16, max_pairs: int = 2**16
) -> Iterator[tuple[Ints, int]]:
    """Split a request for `count` samples of each pair into smaller ones, so that memory stays small."""
    pairs_per_batch = max(1, min(max_pairs, max_answers // count))
    for start in range(0, len(positions), pairs_per_batch):
        for done in range(0, count, max_answers):
            yield positions[start : start + pairs_per_batch], min(max_answers, count - done)
