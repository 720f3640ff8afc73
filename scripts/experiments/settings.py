"""What each stage is told. config/config.yaml says what the values mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Row = dict[str, Any]
"""One run, or one line of a table."""

LOSS_COLUMNS = {
    ("truth", True): "um_loss",
    ("truth", False): "um_loss_staying",
    ("estimates", True): "reversed_loss",
    ("estimates", False): "reversed_loss_staying",
}
"""Where a run of Table 1 keeps its loss, by a convention's `scored_in` and `walk_away`."""


@dataclass(frozen=True, kw_only=True)
class RandomMarkets:
    """A market for each of the generator's `variants` and each noise width."""

    seed: int
    generator: str
    variants: Sequence[Mapping[str, Any]]
    noise_widths: Sequence[float]
    fresh_for_each_width: bool = False


@dataclass(frozen=True, kw_only=True)
class OwnMarket:
    """A user's file. Its `digest` makes a change of content a change of settings."""

    name: str
    file: str
    options: Mapping[str, Any]
    digest: str
    noise_width: float


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The simulated oracle. Each market brings its own noise width."""

    seed: int
    delta: float
    literal_draws: bool
    max_value: float


@dataclass(frozen=True, kw_only=True)
class Elicitation(Simulation):
    """EAP with `multiples` of t(ε) as its schedule. The one multiple 1 is EA."""

    epsilons: Sequence[float]
    multiples: Sequence[float] = (1,)
    radius: str = "hoeffding"
    bound: str = "exact"
    budgets: Sequence[int | None] | None = None


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """The price rules to try, and whether to certify each outcome."""

    rules: Sequence[str]
    certify: bool
    losses: Sequence[tuple[str, bool]] = ()
    """Table 1: the keys of LOSS_COLUMNS that some convention needs."""
    sampled_empty: Sequence[bool] = (False,)
    """Whether prices see a noisy value for the empty bundle: one entry for each way that some convention needs."""


@dataclass(frozen=True, kw_only=True)
class Learning(Simulation):
    """Every algorithm, run until it certifies each target."""

    noise: str
    target_losses: Sequence[float]
    eap_rounds: int
    knowledge: Sequence[str] = ()
    """What the user states in further runs: scale, pairwise or own."""


@dataclass(frozen=True, kw_only=True)
class DemandRuns:
    """The demand learner and the clock auction, with exact values and with noisy ones."""

    seed: int
    delta: float
    generator: str
    noise_width: float
    target_loss: float
    max_rounds: int
    clock_start: float
