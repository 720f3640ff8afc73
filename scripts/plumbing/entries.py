"""Which of the config's algorithms run on a model under a noise."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from experiments.features import OWN_FEATURES
from experiments.settings import Algorithm
from noisy_markets.errors import require
from plumbing.config import Config, is_own
from plumbing.own_functions import Finder


def algorithms(learning: Config, model: Config, noise: str, finder: Finder) -> Iterator[Algorithm]:
    """Those whose knowledge can be given. Ours are told more than the range only where the model asks for it."""
    possible = _possible_knowledge(model, noise)
    asked_for = {"range"}
    if model["noise_width"] > 0:
        asked_for |= possible.intersection(model.get("knowledge", ()))
    if noise == "gaussian":
        asked_for.add("scale")
    needs_scale_baseline = asked_for != {"range"}  # Whoever is told more is set against the EA that is told the scale.
    for name, entry in learning["algorithms"].items():
        function, knowledge = entry["function"], entry.get("knowledge", "range")
        is_wanted = is_own(function) or knowledge in asked_for or (function == "ea" and needs_scale_baseline)
        if is_wanted and knowledge in possible:
            rounds = {"rounds": learning["eap_rounds"]} if function == "eap" else {}
            yield Algorithm(
                name=name,
                function=finder.resolved(function, f"learning.algorithms.{name}"),
                knowledge=knowledge,
                parameters=rounds | entry.get("parameters", {}),
            )


def noise_folders(noises: Sequence[str], entry: str) -> dict[str, str]:
    """A folder's name for each noise: its own name, or that of its file and its function."""
    folders = {}
    for noise in noises:
        file, _, function = noise.rpartition(":")
        folders[noise] = re.sub(r"[^\w-]", "_", f"{PurePath(file).stem}-{function}" if file else noise)
    require(len(set(folders.values())) == len(noises), f"config {entry}: two have the same names; rename a function")
    return folders


def _possible_knowledge(model: Config, noise: str) -> set[str]:
    """Gaussian noise has no range. Under bundle_size and two_point, the errors' scale is not half the width."""
    if noise in ("bundle_size", "two_point"):
        return {"range"}
    fitting = {
        "range": noise != "gaussian",
        "scale": True,
        "pairwise": model.get("generator") == "gsvm",
        "own": model.get("generator") in OWN_FEATURES,
    }
    return {knowledge for knowledge, fits in fitting.items() if fits}
