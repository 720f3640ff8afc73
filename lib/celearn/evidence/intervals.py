"""What elicitation hands to the certificate."""

from dataclasses import dataclass

from celearn.market import Market
from celearn.support.arrays import Floats


@dataclass(frozen=True)
class Intervals:
    """Estimates, and ends `lower` ≤ v_i(S) ≤ `upper` that all hold with probability 1 − `delta`."""

    estimates: Market
    lower: Floats
    upper: Floats
    delta: float
