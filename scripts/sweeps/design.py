"""One sweep of the config: its models, its variants of EAP, and the folders of their runs."""

import json
from dataclasses import dataclass, field
from itertools import pairwise, product

from experiments.noises import added_errors
from experiments.own_code import blaming
from experiments.own_variants import own_bound, own_price_rule
from noisy_markets.elicitation import default_budgets
from noisy_markets.errors import require
from paper.design import Folders
from plumbing.config import Config, defaults, is_own
from plumbing.models import Model, check_reachable, from_entry
from plumbing.own_files import Finder
from plumbing.records import portable
from plumbing.variants import Variant

_OF_THE_SWEEP = ("markets", "epsilons", "batch_size")
_OF_THE_MODEL = ("noise_width", "max_value")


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
    first_with_markets: dict[str, str] = {}
    first_with_estimates: dict[str, str] = {}
    for model, (variant, stated) in product(sweep["models"], sweep["variants"].items()):
        entry = f"sweeps.{name}.variants.{variant}"
        settings = _in_full(stated, config, value_models[model])
        with blaming(entry):
            _check(stated, settings, value_models[model])

        usual = value_models[model] | {key: sweep[key] for key in _OF_THE_SWEEP if key in sweep}
        changed = {key: settings[key] for key in (*_OF_THE_MODEL, "parameters") if settings[key] != usual.get(key, {})}
        own_name = f"sweep.{name}.{model}.{variant}" if changed else f"sweep.{name}.{model}"
        model_name = first_with_markets.setdefault(_text([model, changed]), own_name)
        if model_name not in design.models:
            check_reachable(usual | changed, "epsilons", settings["noise_width"])
            design.models[model_name] = from_entry(
                usual | changed, entry if changed else f"value_models.{model}", finder
            )

        folder = f"{model_name}/eap.{variant}"
        inputs = finder.data(stated.get("inputs", ()), entry)
        eap_inputs = inputs if is_own(settings["bound"]) or is_own(settings["noise"]) else {}
        eap_settings = _text([model_name, settings | {"prices": None}, eap_inputs])
        design.variants[folder] = Variant(
            schedule=settings["schedule"],
            delta_split=settings["delta_split"],
            bound=finder.function(settings["bound"], f"{entry}.bound"),
            budgets=settings["budgets"],
            noise=finder.function(settings["noise"], f"{entry}.noise"),
            inputs=eap_inputs,
            timed=True,
            estimates=first_with_estimates.setdefault(eap_settings, folder),
            prices=[finder.function(settings["prices"], f"{entry}.prices")],
            price_inputs=inputs if is_own(settings["prices"]) else {},
        )
        _try_own_functions(design.variants[folder], settings["noise_width"])
        design.outcomes.append((folder, {"variant": variant, **_labels(settings), "model": model}))
    return design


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
        **{key: stated.get(key, model[key]) for key in _OF_THE_MODEL},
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


def _try_own_functions(variant: Variant, noise_width: float) -> None:
    """Load each, so that a wrong signature or a faulty noise is refused before any job runs."""
    if not isinstance(variant.bound, str):
        own_bound(variant.bound)
    if not isinstance(variant.noise, str):
        added_errors(variant.noise, noise_width)
    for rule in variant.prices:
        if not isinstance(rule, str):
            own_price_rule(rule)


def _labels(settings: Config) -> Config:
    """The settings as the cells of a table."""
    cells = portable(settings)
    return {key: _text(value) if isinstance(value, list | dict) else value for key, value in cells.items()}


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True, default=str, ensure_ascii=False)
