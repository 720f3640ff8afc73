"""What elicitation hands to the certificate."""

from dataclasses import dataclass

import numpy as np

from celearn.market import Market
from celearn.support.arrays import Floats


@dataclass(frozen=True)
class Intervals:
    """Estimates, and ends `lower` ≤ v_i(S) ≤ `upper` that all hold with probability 1 − `delta`."""

    estimates: Market
    lower: Floats
    upper: Floats
    delta: float
    assumptions: tuple[str, ...] = ()
    """What that probability rests on, in words."""

    @property
    def bounded(self) -> bool:
        """Whether every end is finite. With a noise scale alone, a pair has none until it is answered."""
        return bool(np.isfinite(self.upper - self.lower).all())
