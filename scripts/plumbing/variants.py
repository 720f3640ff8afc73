"""The settings of a variant of EAP. Its folder, such as `gsvm/eap.exact`, names the model and then the variant."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from experiments.own_code import OwnFunction


@dataclass(frozen=True, kw_only=True)
class Variant:
    """How EAP runs on one model, and how its estimates are priced. The defaults are the paper's."""

    schedule: Sequence[float]
    """Each round's samples, as multiples of t(ε)."""
    delta_split: Sequence[float] | None = None
    radius: str = "hoeffding"
    bound: str | OwnFunction = "exact"
    budgets: Sequence[int | None] | None = None
    noise: str | OwnFunction = "uniform"
    inputs: dict[str, str] = field(default_factory=dict)
    """The checksum of each data file that a researcher's bound or noise may read, by its path."""
    timed: bool = False
    """Whether each run's seconds are stored."""

    estimates: str
    """The folder of its estimates, which is another variant's if the two differ only in their prices."""
    prices: Sequence[str | OwnFunction] = ()
    price_inputs: dict[str, str] = field(default_factory=dict)
    """As `inputs`, for a researcher's price rule."""
    sampled_empty: Sequence[bool] = (False,)
    """An entry for each way to price: with the empty bundle at its sample mean if True, and at 0 if False."""

    @property
    def eap_functions(self) -> list[str | OwnFunction]:
        """Those settings of EAP that may be a researcher's functions."""
        return [self.bound, self.noise]
