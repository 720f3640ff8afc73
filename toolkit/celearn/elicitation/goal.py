"""What a run of the learner aims at, and the reasons for which it can stop."""

import math
from dataclasses import dataclass
from enum import StrEnum

from celearn.support.deadline import NEVER, Deadline
from noisy_markets.errors import require


@dataclass(frozen=True)
class Goal:
    """The certificate that a run must reach, and the time that it has."""

    target_loss: float
    """τ. It is met when certified UM loss ≤ floor + τ, and welfare gap ≤ τ × the number of buyers.

    The floor is the lower bound on the UM loss of linear prices, and is 0 for bundle prices.
    """
    bundle: bool = False
    """Whether the certificate is for bundle prices. If not, it is for linear prices."""
    deadline: Deadline = NEVER
    test_scale: bool = False
    """Whether enough queries must also be repeated to test a stated noise scale."""

    def __post_init__(self) -> None:
        require(0 < self.target_loss < math.inf, f"the target loss must be a number above 0, not {self.target_loss}")


def wants_bundle_prices(prices: str) -> bool:
    """Whether the user's `prices` argument asks for bundle prices. Only those and linear prices can be certified."""
    require(prices in ("linear", "bundle"), f"no prices {prices!r} can be certified; choose linear or bundle")
    return prices == "bundle"


class Stop(StrEnum):
    """Why a run stopped sampling, in the words of a result's `reason`."""

    MET = "the target is met"
    BIAS = "the bias alone, which no samples reduce, takes up all or nearly all of the target"
    QUERIES = "max_queries is spent"
    TIME = "the time limit is spent"
