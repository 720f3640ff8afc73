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

    @property
    def sign(self) -> float:
        """What turns a buyer's number into one of which more is better."""
        return -1.0 if self.lower_is_better else 1.0


PLAIN = Terms()
