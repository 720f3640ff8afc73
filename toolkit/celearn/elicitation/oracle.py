"""The one interface through which every algorithm gets noisy samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from numpy.typing import ArrayLike

from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import require
from noisy_markets.noise import batches

Mean = Callable[[Ints, int], Floats]
"""`mean(positions, n)` returns the mean of n fresh samples for each of the pairs at `positions`."""
Reply = tuple[Ints, int, object]
"""One call of an oracle: the positions of the pairs, the number of samples of each, and the unchecked samples."""


@dataclass(frozen=True)
class Oracle:
    """A source of samples that gives many at a time, which is faster than a function of one buyer and bundle.

    Attributes:
        draw: A function `draw(positions, n)` that returns a row of n independent samples for each pair. The
            positions are in the list of pairs.
        mean: Optionally, a function `mean(positions, n)` that returns the mean of n fresh samples for each pair.
            EA and EAP then call only this, unless their radius is "betting".
        max_answers: The most samples to ask for in one call.
        max_pairs: The most pairs to ask about in one call.

    Example:
        >>> market, rng = celearn.generators.uniform(0), np.random.default_rng(1)
        >>> def draw(positions, n):
        ...     return market.values[positions, None] + rng.uniform(-1, 1, (len(positions), n))
        >>> celearn.learn(market.pairs, celearn.Oracle(draw), noise_scale=1, target_loss=1).converged
        True
    """

    draw: Callable[[Ints, int], ArrayLike]
    mean: Mean | None = None
    max_answers: int = 2**16
    max_pairs: int = 2**16

    def __post_init__(self) -> None:
        require(min(self.max_answers, self.max_pairs) >= 1, "max_answers and max_pairs must be at least 1")

    def calls(self, positions: Ints, count: int) -> Iterator[tuple[Ints, int]]:
        """Split a request into calls of a permitted size.

        Args:
            positions: The positions of the pairs to ask about.
            count: The number of samples wanted for each.

        Returns:
            For each call, its positions and its number of samples for each.

        Example:
            >>> [n for _, n in celearn.Oracle(draw=None, max_answers=4).calls([0], 10)]
            [4, 4, 2]
        """
        return batches(positions, count, max_answers=self.max_answers, max_pairs=self.max_pairs)

    def replies(self, positions: Ints, count: int) -> Iterator[Reply]:
        """Make the calls that a request needs.

        Args:
            positions: The positions of the pairs to ask about.
            count: The number of samples wanted for each.

        Returns:
            For each call, its positions, its number of samples for each, and what `draw` returned.

        Example:
            >>> list(celearn.Oracle(lambda positions, n: [[5] * n]).replies([0], 2))
            [([0], 2, [[5, 5]])]
        """
        for asked, size in self.calls(positions, count):
            yield asked, size, self.draw(asked.copy(), size)  # A copy, as the user's function may change it.
