"""What elicitation hands to the certificate."""

from dataclasses import dataclass

import numpy as np

from celearn.market.values import Market, checked_market
from noisy_markets.arrays import Floats


@dataclass(frozen=True)
class Intervals:
    """A lower and an upper end for every value. All that is known reaches a certificate in this form.

    Attributes:
        estimates: A market with the best estimate of each value.
        lower: An array with the lower end for each pair of that market.
        upper: An array with the upper end for each pair.
        delta: The chance that any value lies outside its interval.
        assumptions: What that chance rests on, in words.

    Example:
        >>> market = celearn.Market.from_matrix([[5, 3]])
        >>> celearn.Intervals(market, market.values - 1, market.values + 1, delta=0.05).bounded
        True
    """

    estimates: Market
    lower: Floats
    upper: Floats
    delta: float
    assumptions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "estimates", checked_market(self.estimates))

    @property
    def bounded(self) -> bool:
        """Whether every end is finite. With a noise scale alone, a pair has none until it is answered."""
        return bool(np.isfinite(self.upper - self.lower).all())
