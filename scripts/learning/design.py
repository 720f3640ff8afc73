"""The target `learning` under a config: its models, and which algorithms run on each under each noise."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

from experiments.noises import added_errors
from experiments.own_code import OwnFunction, blaming
from learning.harness import Algorithm
from learning.harness.features import OWN_FEATURES
from noisy_markets.errors import require
from plumbing.config import Config, defaults, is_own
from plumbing.models import Model, check_reachable, check_storable, from_entry, is_from_file
from plumbing.own_files import Finder
from plumbing.records import portable


@dataclass(frozen=True, kw_only=True)
class Job:
    """Some algorithms, each run for every target on a model under one noise."""

    model: str
    target_losses: Sequence[float]
    noise: str | OwnFunction
    algorithms: list[Algorithm]

    @property
    def functions(self) -> list[str | OwnFunction]:
        """Its noise and its algorithms."""
        return [self.noise, *(algorithm["function"] for algorithm in self.algorithms)]


@dataclass(frozen=True)
class Design:
    """The models by name, and the jobs by their folder, such as `learning.gsvm/uniform`."""

    models: dict[str, Model] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    folders: list[tuple[str, Config]] = field(default_factory=list)
    """Each folder, with the labels that its rows get in the table."""
    notes: list[str] = field(default_factory=list)
    """What the config asks for and will not get."""


def build(config: Config, own_markets: dict[str, Config], finder: Finder) -> Design:
    """All that the config's section `learning` asks for. `own_markets` join its models."""
    learning = config["learning"]
    _check_algorithms(learning["algorithms"])
    design = Design()
    counts = {key: learning[key] for key in ("markets", "batch_size")}
    for name, settings in (learning["models"] | own_markets).items():
        _add_model(design, learning, name, counts | settings, finder)
    require(bool(design.models), "config learning.models: keep at least one model, or list own_markets")
    require(bool(design.jobs), "config learning.algorithms: none can run on these models and noises; add one")
    running = {algorithm["name"] for job in design.jobs.values() for algorithm in job.algorithms}
    for name, entry in learning["algorithms"].items():
        if is_own(entry["function"]) and name not in running:
            design.notes.append(f"config learning.algorithms.{name} does not run: no model's noise suits its knowledge")
    return design


def try_own_functions(design: Design) -> None:
    """Draw each of a researcher's noises and check each algorithm's signature, so that no job need find a plain fault.

    The import is late, since the paper's targets need nothing of the toolkit.
    """
    for job in design.jobs.values():
        if not isinstance(job.noise, str):
            added_errors(job.noise, design.models[job.model].noise_widths[0])
        for algorithm in job.algorithms:
            if not isinstance(algorithm["function"], str):
                from learning.harness.runner import AlgorithmRunner

                AlgorithmRunner(algorithm)


def _check_algorithms(algorithms: Config) -> None:
    ours = defaults()["learning"]["algorithms"]
    for name, entry in algorithms.items():
        with blaming(f"learning.algorithms.{name}"):
            check_storable(entry.get("parameters", {}))
            takes_our_name = is_own(entry["function"]) and name in ours and entry["function"] != ours[name]["function"]
            require(not takes_our_name, f"the tables would take it for our {name}; give your entry another name")


def _add_model(design: Design, learning: Config, name: str, settings: Config, finder: Finder) -> None:
    """Add a model and its jobs.

    Under each noise our algorithms share a job, since most take less time than starting one. Each algorithm of a
    researcher's has a job of its own.
    """
    check_reachable(settings, "target_losses", settings["noise_width"])
    entry = f"own_markets.{name}" if is_from_file(settings) else f"learning.models.{name}"
    model = f"learning.{name}"
    design.models[model] = from_entry(settings, entry, finder)
    for noise, noise_folder in _noise_folders(settings["noises"], f"{entry}.noises").items():
        by_folder: dict[str, list[Algorithm]] = {}
        for algorithm in _algorithms(learning, settings, noise, finder):
            is_ours = isinstance(algorithm["function"], str)
            folder = f"{model}/{noise_folder}" if is_ours else f"{model}/{noise_folder}.{algorithm['name']}"
            by_folder.setdefault(folder, []).append(algorithm)
        if not by_folder:
            design.notes.append(f"config {entry}.noises: {noise} does not run: no algorithm's knowledge suits it")
        labels = {"model": name, "noise": noise, "generator": settings.get("generator", "file")}
        for folder, algorithms in by_folder.items():
            design.folders.append((folder, portable(labels)))
            design.jobs[folder] = Job(
                model=model,
                target_losses=settings["target_losses"],
                noise=finder.function(noise, f"{entry}.noises"),
                algorithms=algorithms,
            )


def _algorithms(learning: Config, model: Config, noise: str, finder: Finder) -> Iterator[Algorithm]:
    """The algorithms that run on a model under a noise: those whose knowledge is possible there.

    Ours must also be asked for. They are told more than the range only if the model or the noise calls for that.
    """
    possible = _possible_knowledge(model, noise)
    asked_for = {"range"}
    if model["noise_width"] > 0:
        asked_for |= possible.intersection(model.get("knowledge", ()))
    if noise == "gaussian":
        asked_for.add("scale")
    # An algorithm that is told more than the range is compared with the EA that is told the scale.
    needs_scale_baseline = asked_for != {"range"}
    for name, entry in learning["algorithms"].items():
        function = entry["function"]
        knowledge = entry.get("knowledge", "range")
        is_wanted = is_own(function) or knowledge in asked_for or (function == "ea" and needs_scale_baseline)
        if is_wanted and knowledge in possible:
            rounds = {"rounds": learning["eap_rounds"]} if function == "eap" else {}
            yield Algorithm(
                name=name,
                function=finder.function(function, f"learning.algorithms.{name}"),
                knowledge=knowledge,
                parameters=rounds | entry.get("parameters", {}),
                inputs=finder.data(entry.get("inputs", ()), f"learning.algorithms.{name}"),
            )


def _noise_folders(noises: Sequence[str], entry: str) -> dict[str, str]:
    """A folder's name for each noise: its own name, or that of its file and its function."""
    folders = {}
    for noise in noises:
        file, _, function = noise.rpartition(":")
        folders[noise] = re.sub(r"[^\w-]", "_", f"{PurePath(file).stem}-{function}" if file else noise)
    require(len(set(folders.values())) == len(noises), f"config {entry}: two have the same names; rename a function")
    return folders


def _possible_knowledge(model: Config, noise: str) -> set[str]:
    """The kinds of knowledge that would be true of a model under a noise."""
    if noise in ("bundle_size", "two_point"):  # The scale of their errors is not half the width.
        return {"range"}
    possible = {"scale"}
    if noise != "gaussian":  # Gaussian noise has no range.
        possible.add("range")
    if model.get("generator") == "gsvm":
        possible.add("pairwise")
    if model.get("generator") in OWN_FEATURES:
        possible.add("own")
    return possible
