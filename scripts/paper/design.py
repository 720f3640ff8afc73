"""The paper's experiments under a config: their models, and the folders of runs behind each table."""

from dataclasses import dataclass, field, replace
from itertools import pairwise, product

from experiments.own_code import blaming
from experiments.own_variants import OwnBound
from noisy_markets.errors import require
from plumbing.config import Config
from plumbing.models import Model, check_reachable, from_entry, is_from_file, named_generator
from plumbing.own_files import Finder
from plumbing.records import portable
from plumbing.variants import Variant

_LARGEST_MATCHING = 100
"""The library's submarkets take time cubic in the size of a matching. Past this, the toolkit's flow takes over."""

Folders = list[tuple[str, Config]]
"""Folders of runs, such as `gsvm/eap.exact`, each with the labels that its rows get in a table."""


@dataclass(frozen=True)
class Design:
    """The models by name, EAP's variants by folder, and the folders of each table."""

    unit_demand: dict[str, Model] = field(default_factory=dict)
    value_models: dict[str, Model] = field(default_factory=dict)
    variants: dict[str, Variant] = field(default_factory=dict)
    table1: Folders = field(default_factory=list)
    figure1: Folders = field(default_factory=list)
    table2: Folders = field(default_factory=list)
    noise: Folders = field(default_factory=list)

    @property
    def models(self) -> dict[str, Model]:
        """All the models."""
        return self.unit_demand | self.value_models


def build(config: Config, own_markets: dict[str, Config], finder: Finder) -> Design:
    """All that the config asks of the paper's experiments. `own_markets` join the value models."""
    require(all(a < b for a, b in pairwise(config["schedule"])), "config schedule: the multiples must increase")
    design = Design()
    for name, convention in config["conventions"].items():
        with blaming(f"conventions.{name}.generators"):
            for generator, parameters in convention["generators"].items():
                named_generator(generator, parameters)
        for distribution in config["unit_demand"]["distributions"]:
            _add_unit_demand(design, config, name, distribution)
    for name, settings in (config["value_models"] | own_markets).items():
        _add_value_model(design, config, name, settings, finder)
    require(bool(design.table2), "config value_models: keep at least one model, or list own_markets")
    return design


def _add_unit_demand(design: Design, config: Config, convention_name: str, distribution: str) -> None:
    """Add a distribution's runs for Table 1 and Figure 1, under one convention.

    Conventions share a distribution's markets, unless one gives its generator further parameters.
    """
    settings = config["unit_demand"]
    convention = config["conventions"][convention_name]
    check_reachable(settings, "epsilons", max(settings["noise_widths"]))
    further = convention["generators"].get(distribution, {})
    sizes = [
        {"buyers": buyers, "goods": goods, **further}
        for buyers, goods in product(settings["buyers"], settings["goods"])
        if buyers <= goods or distribution != "preferred_good_distinct"
    ]
    require(bool(sizes), f"config unit_demand.goods: {distribution} needs a size with no more buyers than goods")
    name = f"unit.{distribution}.{convention_name}" if further else f"unit.{distribution}"
    largest_matching = min(max(settings["buyers"]), max(settings["goods"]))
    design.unit_demand[name] = Model(
        generator=distribution,
        parameters=sizes,
        noise_widths=settings["noise_widths"],
        markets=settings["markets"],
        batch_size=settings["batch_size"],
        max_value=settings["max_value"],
        epsilons=settings["epsilons"],
        needs_toolkit=largest_matching > _LARGEST_MATCHING,
    )
    labels = {"convention": convention_name, "distribution": distribution}
    design.table1.append((f"{name}/ea", labels))
    folder = f"{name}/eap.{convention['radius']}"
    design.variants[folder] = Variant(schedule=config["schedule"], radius=convention["radius"], estimates=folder)
    design.figure1.append((folder, labels))


def _add_value_model(design: Design, config: Config, name: str, settings: Config, finder: Finder) -> None:
    """Add a model's runs for Table 2: a variant of EAP for each of its prunings."""
    entry = f"own_markets.{name}" if is_from_file(settings) else f"value_models.{name}"
    check_reachable(settings, "epsilons", settings["noise_width"])
    _check_budgets(settings, len(config["schedule"]), entry)
    model = from_entry(settings, entry, finder)
    design.value_models[name] = model
    sampled_empty = sorted({convention.get("sampled_empty", False) for convention in config["conventions"].values()})
    folders = []
    for pruning, stated_bound in settings["pruning"].items():
        bound = finder.function(stated_bound, f"{entry}.pruning.{pruning}")
        if isinstance(bound, str):
            folder = f"{name}/eap.{bound}"
            inputs = {}
        else:
            OwnBound(bound)  # A wrong signature is refused before any job.
            folder = f"{name}/eap.own.{pruning}"
            inputs = model.inputs
        folders.append(folder)
        design.variants[folder] = Variant(
            schedule=config["schedule"],
            bound=bound,
            budgets=settings.get("budgets") if bound == "two-pass" else None,
            inputs=inputs,
            estimates=folder,
            prices=config["prices"]["table2"],
            sampled_empty=sampled_empty,
        )
        for convention in config["conventions"]:
            labels = {"convention": convention, "pruning": pruning, "model": name, "bound": portable(stated_bound)}
            design.table2.append((folder, labels))
    if model.file is None and settings["noise_width"] > 0:
        _add_larger_noise(design, config["larger_noise"], name, folders[0])


def _add_larger_noise(design: Design, larger_noise: Config, name: str, usual_folder: str) -> None:
    """Repeat the variant in `usual_folder` on the model's first markets, with larger noise."""
    model = design.value_models[name]
    [usual_width] = model.noise_widths
    design.value_models[f"noisier.{name}"] = replace(
        model, noise_widths=[larger_noise["factor"] * usual_width], markets=min(larger_noise["markets"], model.markets)
    )
    noisier_folder = f"noisier.{usual_folder}"
    design.variants[noisier_folder] = replace(design.variants[usual_folder], estimates=noisier_folder)
    design.noise.append((usual_folder, {"model": name}))
    design.noise.append((noisier_folder, {"model": name}))


def _check_budgets(settings: Config, rounds: int, entry: str) -> None:
    """Refuse budgets that do not fit the schedule, or that no pruning would use. Only two-pass pruning takes them."""
    if settings.get("budgets") is None:
        return
    require(
        "two-pass" in settings["pruning"].values(),
        f"config {entry}: budgets is for the pruning two-pass, which it does not have; "
        "drop it, or give another bound its budgets in a variant under `sweeps`",
    )
    require(
        len(settings["budgets"]) == rounds,
        f"config {entry}: budgets needs {rounds} entries, one for each round of `schedule`",
    )
