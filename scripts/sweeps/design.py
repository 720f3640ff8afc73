"""One sweep of the config: its models, its variants of EAP, and the folders of their runs."""

import json
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from experiments.noises import added_errors
from experiments.own_code import blaming
from experiments.own_variants import OwnBound, own_price_rule
from noisy_markets.elicitation import default_budgets
from noisy_markets.errors import require
from paper.design import Folders
from plumbing.config import Config, defaults, is_own
from plumbing.models import Model, check_reachable, from_entry
from plumbing.own_files import Finder
from plumbing.records import portable
from plumbing.variants import Variant

_OF_THE_SWEEP = ("markets", "epsilons", "batch_size")
_OF_THE_MODEL = ("noise_width", "max_value", "parameters")


@dataclass(frozen=True)
class Design:
    """The models by name, such as `sweep.mine.gsvm`, and the variants by their folder."""

    models: dict[str, Model] = field(default_factory=dict)
    variants: dict[str, Variant] = field(default_factory=dict)
    outcomes: Folders = field(default_factory=list)
    """Each variant's folder, with its name and its settings as labels."""

    @property
    def estimates(self) -> Folders:
        """The folder of each variant's estimates, with the same labels."""
        return [(self.variants[folder].estimates, labels) for folder, labels in self.outcomes]

    @property
    def inputs(self) -> dict[str, str]:
        """The checksum of every data file that its models and its variants read, by its path."""
        parts = [model.inputs for model in self.models.values()]
        parts += [variant.inputs | variant.price_inputs for variant in self.variants.values()]
        return {path: checksum for part in parts for path, checksum in part.items()}


class _Added(NamedTuple):
    """What a later variant may share with one that has been added."""

    changes: Config
    model_name: str
    unpriced: Config
    folder: str


def configured(config: Config) -> Config:
    """The section `sweeps`. A model that the config removes leaves our sweeps too, and a sweep goes with its last."""
    ours = defaults()["sweeps"]
    sweeps = {}
    for name, sweep in config.get("sweeps", {}).items():
        models = sweep["models"]
        if name in ours and models == ours[name]["models"]:
            models = [model for model in models if model in config["value_models"]]
        if models:
            sweeps[name] = sweep | {"models": models}
    return sweeps


def build(config: Config, name: str, own_markets: dict[str, Config], finder: Finder) -> Design:
    """All that the sweep `name` asks for. Variants share their markets and their estimates wherever they can."""
    sweep = configured(config)[name]
    value_models = config["value_models"] | own_markets
    for model in sweep["models"]:
        known = ", ".join(value_models)
        require(model in value_models, f"config sweeps.{name}.models: {model} is no value model; choose from {known}")

    design = Design()
    for model in sweep["models"]:
        usual = value_models[model] | {key: sweep[key] for key in _OF_THE_SWEEP if key in sweep}
        earlier: list[_Added] = []
        for variant, stated in sweep["variants"].items():
            entry = f"sweeps.{name}.variants.{variant}"
            settings = _in_full(stated, config, usual)
            with blaming(entry):
                _check(stated, settings, usual)

            # The markets are those of the first variant that changes the model in the same way.
            changes = {key: settings[key] for key in _OF_THE_MODEL if settings[key] != usual.get(key, {})}
            new_name = f"sweep.{name}.{model}.{variant}" if changes else f"sweep.{name}.{model}"
            model_name = next((other.model_name for other in earlier if other.changes == changes), new_name)
            if model_name not in design.models:
                check_reachable(usual | changes, "epsilons", settings["noise_width"])
                model_entry = entry if changes else f"value_models.{model}"
                design.models[model_name] = from_entry(usual | changes, model_entry, finder)

            # The estimates are those of the first variant that differs at most in its prices.
            folder = f"{model_name}/eap.{variant}"
            new = _variant(settings, finder.data(stated.get("inputs", ()), entry), folder, entry, finder)
            unpriced = settings | {"prices": None, "inputs": new.inputs}
            estimates = next((other.folder for other in earlier if other.unpriced == unpriced), folder)

            design.variants[folder] = replace(new, estimates=estimates)
            design.outcomes.append((folder, {"variant": variant, **_labels(settings), "model": model}))
            earlier.append(_Added(changes, model_name, unpriced, folder))
    return design


def _variant(settings: Config, inputs: dict[str, str], folder: str, entry: str, finder: Finder) -> Variant:
    """A researcher's functions are loaded here, so that a wrong signature or a faulty noise stops the run early."""
    bound, noise, prices = (finder.function(settings[key], f"{entry}.{key}") for key in ("bound", "noise", "prices"))
    if not isinstance(bound, str):
        OwnBound(bound)
    if not isinstance(noise, str):
        added_errors(noise, settings["noise_width"])
    if not isinstance(prices, str):
        own_price_rule(prices)
    return Variant(
        schedule=settings["schedule"],
        delta_split=settings["delta_split"],
        bound=bound,
        budgets=settings["budgets"],
        noise=noise,
        inputs={} if isinstance(bound, str) and isinstance(noise, str) else inputs,
        timed=True,
        estimates=folder,
        prices=[prices],
        price_inputs={} if isinstance(prices, str) else inputs,
    )


def _in_full(stated: Config, config: Config, model: Config) -> Config:
    """Every setting of a variant. Those that it does not state are Table 2's, with exact pruning."""
    schedule = (config | stated)["schedule"]
    bound = stated.get("bound", "exact")
    budgets = model.get("budgets") if bound == "two-pass" else None
    return {
        "schedule": schedule,
        "delta_split": stated.get("delta_split", [1] * len(schedule)),
        "bound": bound,
        "budgets": stated.get("budgets", budgets or default_budgets(bound, len(schedule))),
        "noise": stated.get("noise", "uniform"),
        "noise_width": stated.get("noise_width", model["noise_width"]),
        "max_value": stated.get("max_value", model["max_value"]),
        "parameters": model.get("parameters", {}) | stated.get("parameters", {}),
        "prices": stated.get("prices", config["prices"]["table2"][0]),
    }


def _check(stated: Config, settings: Config, model: Config) -> None:
    """Refuse a setting that does not fit the others, or that would change nothing."""
    rounds = len(settings["schedule"])
    require(all(a < b for a, b in pairwise(settings["schedule"])), "the multiples of its schedule must increase")
    for key in ("delta_split", "budgets"):
        require(len(settings[key]) == rounds, f"{key} needs {rounds} entries, one for each round of its schedule")
    for key in ("delta_split", "bound", "budgets"):
        require(rounds > 1 or key not in stated, f"{key} has no effect on a schedule of one round; drop it")
    tests_a_pair = settings["bound"] == "two-pass" or any(budget != 0 for budget in settings["budgets"][:-1])
    require(tests_a_pair or "bound" not in stated, "bound has no effect if the budgets are 0; drop it")
    require(
        settings["noise"] != "two_point" or "noise_width" not in stated,
        "noise_width has no effect on two_point, whose samples are 0 or max_value; drop it",
    )
    require(
        "reading" not in model or not stated.keys() & {"parameters", "max_value"},
        "a market from a file takes no parameters, and its max_value is under own_markets; give it a sweep of its own",
    )
    require(
        "inputs" not in stated or any(is_own(settings[key]) for key in ("bound", "noise", "prices")),
        "inputs lists the files that your own functions read, and it has none; drop it",
    )


def _labels(settings: Config) -> Config:
    """The settings as the cells of a table, with lists and mappings as JSON."""
    cells: Config = portable(settings)
    return {key: json.dumps(value) if isinstance(value, list | dict) else value for key, value in cells.items()}
