"""`java.util.Random`, from which the Spectrum Auction Test Suite (SATS) draws. The literature's seeds refer to it."""

_MULTIPLIER = 0x5DEECE66D
_INCREMENT = 11
_STATE_BITS = 48
_MODULUS = 1 << _STATE_BITS


class JavaRandom:
    """Java's linear congruential generator. Each method names the Java method whose draws it repeats."""

    def __init__(self, seed: int) -> None:
        self._state = (seed ^ _MULTIPLIER) % _MODULUS

    def _bits(self, count: int) -> int:
        """`next`: take one step, and return the highest bits of the state. Unlike Java's, they have no sign."""
        self._state = (self._state * _MULTIPLIER + _INCREMENT) % _MODULUS
        return self._state >> (_STATE_BITS - count)

    def child(self) -> "JavaRandom":
        """A new generator, seeded by `nextLong`."""
        high = self._bits(32)
        low = self._bits(32)
        # In Java both halves are signed. The sign of `high` shifts the sum by 2^64, which the 48-bit state drops.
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
        is_power_of_two = bound.bit_count() == 1
        if is_power_of_two:
            return (bound * draw) >> 31
        while draw - draw % bound + bound > 2**31:  # A draw in the last, incomplete block would bias the remainder.
            draw = self._bits(31)
        return draw % bound

    def shuffled(self, count: int) -> list[int]:
        """The numbers below `count`, as `Collections.shuffle` orders them."""
        order = list(range(count))
        for last in range(count - 1, 0, -1):
            other = self.below(last + 1)
            order[last], order[other] = order[other], order[last]
        return order
