"""The terms of a sale, as a record. The folder `terms` rewrites them into a plain market and back."""

from dataclasses import dataclass

from noisy_markets.arrays import Floats


@dataclass(frozen=True, eq=False)
class Terms:
    """The defaults are those of a plain market."""

    reserve: Floats | None = None
    """The least that the seller takes for a unit of each good."""
    wins: Floats | None = None
    """How many of its bids each buyer may win; ∞ is any number."""
    place_all: bool = False
    lower_is_better: bool = False


PLAIN = Terms()
