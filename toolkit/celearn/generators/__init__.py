"""Random markets. A generator takes a NumPy generator or a seed first, and then its sizes by keyword."""

import inspect
from collections.abc import Callable, Mapping

import numpy as np

from celearn.generators.bands import srvm
from celearn.generators.regions import RegionalMarket, mrvm
from celearn.generators.spectrum import gsvm, lsvm
from celearn.generators.unit_demand import preferred_good, preferred_good_distinct, preferred_subset, uniform
from celearn.market import Market
from celearn.support.errors import require

__all__ = [
    "RegionalMarket",
    "gsvm",
    "lsvm",
    "mrvm",
    "preferred_good",
    "preferred_good_distinct",
    "preferred_subset",
    "srvm",
    "uniform",
]

MODELS: dict[str, Callable[..., Market]] = {
    "uniform": uniform,
    "preferred_good": preferred_good,
    "preferred_good_distinct": preferred_good_distinct,
    "preferred_subset": preferred_subset,
    "gsvm": gsvm,
    "lsvm": lsvm,
    "srvm": srvm,
}


def generate(model: str, rng: np.random.Generator, parameters: Mapping[str, object]) -> Market:
    """One market from the generator called `model`."""
    check_model(model, parameters)
    return MODELS[model](rng, **parameters)


def check_model(model: str, parameters: Mapping[str, object]) -> None:
    """Refuse an unknown generator, or a parameter that it does not take."""
    require(
        model != "mrvm",
        "mrvm has 6 × 10²¹ bundles for each buyer, too many to list as bids; "
        "in Python, give celearn.generators.mrvm(seed) to learn_from_demand, or run `snakemake demand`",
    )
    require(model in MODELS, f"no model {model!r}; choose one of {', '.join(MODELS)}")
    known = inspect.getfullargspec(MODELS[model]).kwonlyargs
    for name in parameters:
        require(name in known, f"{model} has no parameter {name!r}; it takes {', '.join(known) or 'none'}")
