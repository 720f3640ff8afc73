"""A confidence interval for every value, which is all that a certificate needs to know about the samples."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from celearn.market.values import Market, checked_market
from noisy_markets.arrays import Floats, Ints


class DemandResponses(NamedTuple):
    """The responses to all the demand queries so far, with a row for each query."""

    prices: Floats
    """The linear prices of each query."""
    chosen: Ints
    """The position of the (buyer, bundle) pair that was demanded."""
    error: float
    """η: no bundle gives the buyer more than this above the utility of the bundle that it demanded."""


@dataclass(frozen=True)
class Intervals:
    """A lower and an upper confidence bound for every value. All that is known reaches a certificate in this form.

    Attributes:
        estimates: A market with the best estimate of each value, and any side constraints.
        lower: An array with the lower bound for each pair of that market.
        upper: An array with the upper bound for each pair.
        delta: δ, an upper bound on the probability that some value lies outside its interval.
        assumptions: What that chance rests on, in words.
        bias: The part of each radius that further samples cannot shrink: one figure, or one for each pair.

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
    bias: float | Floats = field(default=0.0, kw_only=True)
    _demands: DemandResponses | None = field(default=None, repr=False, kw_only=True)
    """If there were demand queries, a bundle that is not listed may be worth anything that their responses allow."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "estimates", checked_market(self.estimates))

    @property
    def bounded(self) -> bool:
        """Whether every bound is finite. With a noise scale alone, a pair has no finite bound until it is sampled."""
        return bool(np.isfinite(self.upper - self.lower).all())
