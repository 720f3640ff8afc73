"""The random numbers of `java.util.Random`, which the literature's seeds refer to."""

from __future__ import annotations

_MULTIPLIER = 0x5DEECE66D
_MODULUS = 2**48


class JavaRandom:
    """A linear congruential generator of 48 bits."""

    def __init__(self, seed: int) -> None:
        self._state = (seed ^ _MULTIPLIER) % _MODULUS

    def _bits(self, count: int) -> int:
        self._state = (self._state * _MULTIPLIER + 11) % _MODULUS
        return self._state >> (48 - count)

    def child(self) -> JavaRandom:
        """A new stream, seeded by `nextLong`. That adds two signed halves."""
        high, low = self._bits(32), self._bits(32)
        if low >= 2**31:
            low -= 2**32
        return JavaRandom((high << 32) + low)

    def uniform(self, low: float, high: float) -> float:
        """`nextDouble`, stretched over a range."""
        share = ((self._bits(26) << 27) + self._bits(27)) / 2**53
        return low + (high - low) * share

    def below(self, bound: int) -> int:
        """`nextInt(bound)`."""
        draw = self._bits(31)
        if bound.bit_count() == 1:
            return (bound * draw) >> 31
        while draw - draw % bound + bound > 2**31:
            draw = self._bits(31)
        return draw % bound

    def shuffled(self, count: int) -> list[int]:
        """The numbers below `count`, as `Collections.shuffle` orders them."""
        order = list(range(count))
        for last in range(count - 1, 0, -1):
            other = self.below(last + 1)
            order[last], order[other] = order[other], order[last]
        return order
