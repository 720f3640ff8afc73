"""The config's models of markets, in one form. A model's name is its folder under markets/."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from typing import Any

from experiments.own_code import OwnFunction, blaming
from noisy_markets import generators
from noisy_markets.errors import InputError, require
from noisy_markets.markets import Market, require_plain
from noisy_markets.seeds import Seed, stream
from noisy_markets.welfare import IntegerProgram, solver_for
from plumbing import records
from plumbing.config import Config, is_own
from plumbing.own_files import Finder

_FINEST_ACCURACY = 1e-6
"""The least ε, as a share of the samples' range. A finer accuracy would overflow the sample counts."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """How to draw some markets, and what EA and EAP are told about them."""

    generator: str | OwnFunction | None
    """None for a market that is read from a `file`."""
    file: Config | None = None
    """The name, the path and the reading options of one of `own_markets`."""
    parameters: Sequence[Config]
    noise_widths: Sequence[float]
    markets: int
    """How many there are for each of the `parameters` and each noise width."""
    batch_size: int
    inputs: dict[str, str] = field(default_factory=dict)
    """The checksum of each data file, by its path."""
    max_value: float | None = None
    epsilons: Sequence[float] = ()
    needs_toolkit: bool = False
    """Whether the paper's library cannot draw these markets, or cannot solve them quickly."""

    @property
    def batches(self) -> list[str]:
        """The names of the model's files. Each gives the range of its markets, so that more markets add files."""
        names = []
        for start in range(0, self.markets, self.batch_size):
            end = min(start + self.batch_size, self.markets)
            names.append(f"{start}-{end}")
        return names


def from_entry(settings: Config, entry: str, finder: Finder) -> Model:
    """The model that the config gives at `entry`, such as `value_models.gsvm`."""
    inputs = finder.data(settings.get("inputs", ()), entry)
    parameters = settings.get("parameters", {})
    if is_from_file(settings):
        generator = None
        needs_toolkit = True
        inputs[settings["file"]] = records.checksum(settings["file"])
    else:
        generator = finder.function(settings["generator"], f"{entry}.generator")
        with blaming(entry):
            needs_toolkit = not suits_library(settings["generator"], parameters)
    if isinstance(generator, dict):  # An OwnFunction.
        from experiments.own_generators import own_generator  # Late, as it needs the toolkit.

        own_generator(generator, parameters, max_value=None)  # A wrong signature is refused before any job.
    return Model(
        generator=generator,
        file=settings.get("reading"),
        parameters=[parameters],
        noise_widths=[settings["noise_width"]],
        markets=settings["markets"],
        batch_size=settings["batch_size"],
        inputs=inputs,
        max_value=settings.get("max_value"),
        epsilons=settings.get("epsilons", ()),
        needs_toolkit=needs_toolkit,
    )


def is_from_file(settings: Config) -> bool:
    """Whether a model's settings came from `own_markets`, which adds the key `reading`."""
    return "reading" in settings


def suits_library(generator: str, parameters: Config) -> bool:
    """Whether this is a model of the paper's, at a size that needs no integer program for each pair.

    Only a generator knows which parameters are possible, so a market is drawn to refuse the others.
    """
    check_storable(parameters)
    draw = named_generator(generator, parameters)
    if draw is None or not parameters:
        return generator in generators.MODELS
    try:
        market = draw(stream(0))
    except TypeError as error:
        raise InputError(f"{generator} cannot use the parameters {parameters} ({error})") from error
    return generator in generators.MODELS and not isinstance(solver_for(market), IntegerProgram)


def named_generator(name: str, parameters: Config) -> Callable[[Seed], Market] | None:
    """A built-in generator with its parameters checked, or None for a researcher's.

    It is None for the toolkit's too if the toolkit is not installed, so that the paper's targets still run.
    """
    if name in generators.MODELS:
        return generators.named(name, parameters)
    if is_own(name) or find_spec("celearn") is None:
        return None
    from celearn.generators import generator_for

    return generator_for(name, parameters)


def check_storable(parameters: Config) -> None:
    """Refuse parameters that JSON would change, since records keep a job's settings as JSON."""
    require(
        json.loads(json.dumps(parameters, default=str)) == parameters,
        "its parameters may hold only numbers, text, true, false, null, lists and mappings by name; quote any other",
    )


def check_reachable(settings: Config, key: str, noise_width: float) -> None:
    """Refuse the accuracies under `key`, such as `epsilons`, if one is too fine for the samples' range."""
    least = _FINEST_ACCURACY * (settings["max_value"] + noise_width)
    problem = f"config {key} {settings[key]}: each must be at least {least:g} for this range"
    require(min(settings[key]) >= least, problem)


def own_markets(config: Config) -> dict[str, Config]:
    """Each of `own_markets`, with its defaults filled in. Reading it here refuses a bad file before any job runs."""
    for name in config["own_markets"]:
        is_taken = name in config["value_models"] or name in config["learning"]["models"]
        require(not is_taken, f"config own_markets.{name}: a model has this name; rename it")
    defaults = config["own_market_defaults"]
    return {name: _own_market(name, settings, defaults) for name, settings in config["own_markets"].items()}


def _own_market(name: str, settings: Config, defaults: Config) -> Config:
    """A market from a file as a model's settings. The default noise and accuracies are shares of its top bid."""
    # Late, so that the paper's targets need nothing of the toolkit.
    from celearn.formats import read_market
    from celearn.formats.options import Options

    options: dict[str, Any] = asdict(Options.among(settings))
    with blaming(f"own_markets.{name}.file"):
        market = read_market(settings["file"], **options)
        require_plain(market.pairs, "the paper's workflow")
        top = float(market.values.max())
        require(top <= settings.get("max_value", top), f"its top bid of {top:g} is above its max_value; raise that")
    if top == 0:  # Shares of 0 would be no accuracies.
        top = 1.0

    def scaled(share: float) -> float:
        """That share of the top bid, to two significant digits."""
        return float(f"{share * top:.2g}")

    return {
        **{key: defaults[key] for key in ("markets", "batch_size", "pruning", "noises")},
        "max_value": top,
        "noise_width": scaled(defaults["noise_share"]),
        "epsilons": sorted({scaled(share / 2) for share in defaults["loss_shares"]}),
        "target_losses": sorted(set(map(scaled, defaults["loss_shares"]))),
        **settings,
        "reading": {"name": name, "path": settings["file"], "options": options},
    }
