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
from plumbing.models import Model, check_reachable, from_entry, is_from_file
from plumbing.own_files import Finder
from plumbing.records import portable
from plumbing.variants import Variant

_SWEEP_KEYS = ("markets", "epsilons", "batch_size")
"""The settings of a model that a sweep may override for all its variants."""
_MODEL_KEYS = ("noise_width", "max_value", "parameters")
"""The settings of a model that one variant may override. That variant then needs markets of its own."""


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
    """A variant that has been added, whose markets or estimates a later variant may share."""

    model_changes: Config
    model_name: str
    eap_settings: Config
    """All that its estimates depend on."""
    folder: str


def configured(config: Config) -> Config:
    """The config's section `sweeps`.

    The default sweeps lose any model that the config removes, and a sweep with no models left is dropped.
    """
    default_sweeps = defaults()["sweeps"]
    sweeps = {}
    for name, sweep in config.get("sweeps", {}).items():
        models = sweep["models"]
        if name in default_sweeps and models == default_sweeps[name]["models"]:
            models = [model for model in models if model in config["value_models"]]
        if models:
            sweeps[name] = sweep | {"models": models}
    return sweeps


def build(config: Config, name: str, own_markets: dict[str, Config], finder: Finder) -> Design:
    """All that the sweep `name` asks for."""
    sweep = configured(config)[name]
    value_models = config["value_models"] | own_markets
    for model in sweep["models"]:
        known = ", ".join(value_models)
        require(model in value_models, f"config sweeps.{name}.models: {model} is no value model; choose from {known}")

    design = Design()
    overrides = {key: sweep[key] for key in _SWEEP_KEYS if key in sweep}
    for model in sweep["models"]:
        _add_variants(design, config, name, model, value_models[model] | overrides, finder)
    return design


def _add_variants(design: Design, config: Config, sweep: str, model: str, usual: Config, finder: Finder) -> None:
    """Add each variant on a model with the `usual` settings. They share markets and estimates wherever they can."""
    earlier: list[_Added] = []
    for name, stated in config["sweeps"][sweep]["variants"].items():
        entry = f"sweeps.{sweep}.variants.{name}"
        settings = _in_full(stated, config, usual)
        with blaming(entry):
            _check(stated, settings, usual)

        # The markets are those of the first variant that changes the model in the same way.
        changes = {key: settings[key] for key in _MODEL_KEYS if settings[key] != usual.get(key, {})}
        new_name = f"sweep.{sweep}.{model}.{name}" if changes else f"sweep.{sweep}.{model}"
        model_name = next((other.model_name for other in earlier if other.model_changes == changes), new_name)
        if model_name not in design.models:
            check_reachable(usual | changes, "epsilons", settings["noise_width"])
            model_entry = entry if changes else f"value_models.{model}"
            design.models[model_name] = from_entry(usual | changes, model_entry, finder)

        # The estimates are those of the first variant that differs at most in its prices.
        folder = f"{model_name}/eap.{name}"
        inputs = finder.data(stated.get("inputs", ()), entry)
        variant = _variant(settings, inputs, folder, entry, finder)
        eap_settings = settings | {"prices": None, "inputs": variant.inputs}
        estimates = next((other.folder for other in earlier if other.eap_settings == eap_settings), folder)

        design.variants[folder] = replace(variant, estimates=estimates)
        design.outcomes.append((folder, {"variant": name, **_labels(settings), "model": model}))
        earlier.append(_Added(changes, model_name, eap_settings, folder))


def _variant(settings: Config, inputs: dict[str, str], folder: str, entry: str, finder: Finder) -> Variant:
    """The variant with these settings. A researcher's functions are loaded, so that a fault stops the run early."""
    bound = finder.function(settings["bound"], f"{entry}.bound")
    noise = finder.function(settings["noise"], f"{entry}.noise")
    prices = finder.function(settings["prices"], f"{entry}.prices")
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
    if bound == "two-pass" and model.get("budgets"):
        budgets = model["budgets"]
    else:
        budgets = default_budgets(bound, len(schedule))
    return {
        "schedule": schedule,
        "delta_split": stated.get("delta_split", [1] * len(schedule)),
        "bound": bound,
        "budgets": stated.get("budgets", budgets),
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
    # No pruning follows the last round, and the first of two passes has no budget.
    tests_a_pair = settings["bound"] == "two-pass" or any(budget != 0 for budget in settings["budgets"][:-1])
    require(tests_a_pair or "bound" not in stated, "bound has no effect if the budgets are 0; drop it")
    require(
        settings["noise"] != "two_point" or "noise_width" not in stated,
        "noise_width has no effect on two_point, whose samples are 0 or max_value; drop it",
    )
    require(
        not is_from_file(model) or not stated.keys() & {"parameters", "max_value"},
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
