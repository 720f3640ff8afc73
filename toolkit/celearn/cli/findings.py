"""What `certify` and `simulate` report beside the certified outcome. The text and the JSON are both made from this."""

from dataclasses import dataclass, field

from celearn.elicitation.forecast import Forecast
from celearn.evidence.bootstrap import BootstrapEstimates
from celearn.evidence.queries import Queries

HOW_TO_STATE_THE_NOISE = (
    "pass --range LOW HIGH, which every possible sample lies in, or --noise-scale S (0 for exact values). "
    "Errors must average out over repeats; state any that does not as --bias B"
)


@dataclass(frozen=True, kw_only=True)
class TargetStatus:
    """How the certificate stands against the target loss."""

    target_loss: float
    converged: bool
    """Whether the target is met, with no spot check left: a query that tests an assumption, such as --features."""
    forecast: Forecast | None = None
    """How many more samples the target should take, the next queries included."""
    why_stopped: str | None = None
    """Why there are no more queries to make, although the target is not met."""

    @property
    def is_final(self) -> bool:
        """Whether elicitation is over, with the target met or not."""
        return self.converged or self.why_stopped is not None


@dataclass(frozen=True, kw_only=True)
class NextQueries:
    """The queries to make next, and the files that `--next` and `--sheet` wrote them to."""

    queries: Queries
    list_path: str | None
    sheet_path: str | None


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The algorithm that `simulate` ran, and how its outcome fares in the true market."""

    algorithm: str
    true_loss: float
    """The outcome's UM loss at the true values."""
    true_welfare_loss: float
    """The best true welfare, less that of the outcome's allocation."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """A field is None where it does not apply."""

    samples: int
    """How many samples the certificate rests on. A buyer's statement of bounds counts as one."""
    bootstrap: BootstrapEstimates = field(default_factory=BootstrapEstimates)
    """The standard deviation of repeated samples, and the bootstrap's estimates of the UM loss and the welfare gap."""
    only_estimates: bool = False
    """Whether the user stated nothing about the noise, so that nothing can be certified."""
    scale_tested: bool | None = None
    """Whether enough queries were repeated to test the stated noise scale."""
    epsilon: float | None = None
    """The error ε̂ that EA or EAP returned."""
    target: TargetStatus | None = None
    next_queries: NextQueries | None = None
    simulation: Simulation | None = None

    @property
    def advice(self) -> str | None:
        """Why more samples alone will not help, as a clause."""
        if self.only_estimates:
            return f"for a guarantee, {HOW_TO_STATE_THE_NOISE}"
        if self.target is not None:
            return self.target.why_stopped
        return None
