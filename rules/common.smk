# What the rules share: the code that they watch, and the settings of each model and each variant of EAP.

import re
from importlib.util import find_spec

from experiments.noises import TOOLKIT_NOISES
from plumbing import own_files
from plumbing.records import versions

TABLE_FORMATS = ["csv", "md", "tex", "html"]
TOOLKIT_PRICE_RULES = ["capped"]


wildcard_constraints:
    batch=r"\d+-\d+",


# Code and packages. Snakemake watches a script only while its outputs exist, and never what it imports. So the script
# and our other files are inputs, and the versions of other packages are params.


def watched(paths):
    """Relative paths, so that moving the folder changes no input. They are `local`, so they get no module's prefix."""
    return [local(os.path.relpath(path)) for path in sorted(paths)]


def scripts(*patterns):
    """The files under scripts/ that match these glob patterns, as inputs."""
    return watched(path for pattern in patterns for path in (ROOT / "scripts").glob(pattern))


def package_files(name):
    """The Python files of one of our two packages, without its command line and its copy of the workflow."""
    spec = find_spec(name)
    if spec is None:
        return []
    folder = Path(spec.origin).parent
    files = folder.rglob("*.py")
    return watched(path for path in files if path.relative_to(folder).parts[0] not in ("cli", "packaged"))


LIBRARY = package_files("noisy_markets")
TOOLKIT = package_files("celearn")
SIMULATION = LIBRARY + scripts("experiments/*.py")
PLOT_CODE = scripts("reporting/*.py")
TABLE_CODE = [path for path in PLOT_CODE if Path(path).name != "plots.py"]

SOLVER_VERSIONS = versions(["numpy", "scipy", "highspy", "pulp", "numba"])
TABLE_VERSIONS = versions(["numpy", "scipy", "pandas", "tabulate"])
PLOT_VERSIONS = versions(["numpy", "scipy", "pandas", "matplotlib", "seaborn"])


# Models and their batches.


def one_of(names):
    """For `wildcard_constraints`, so that nothing offers to make a file that the config does not know."""
    if not names:
        return "(?!)"  # It matches nothing.
    return "|".join(map(re.escape, names))


def or_swept(names):
    """As `one_of`, but it also matches the models of any sweep, such as `sweep.mine.gsvm`."""
    return rf"{one_of(names)}|sweep\.(?:{one_of(SWEEPS)})\.[\w.-]+"


def design_of(model):
    """The sweep that a model's name starts with, as `sweep.mine.gsvm` does, or else the paper."""
    return sweep_design(model.split(".")[1]) if model.startswith("sweep.") else PAPER


def model_named(name):
    models = MODELS | design_of(name).models
    if name not in models:
        refuse(f"the config has no runs for the model {name}")
    return models[name]


def model_in(folder):
    """The name of a folder's model: `gsvm` for `gsvm/eap.exact`."""
    return folder.partition("/")[0]


def batches(stage, folders):
    """A stage's files in some folders."""
    return [
        f"<results>/{stage}/{folder}/{batch}.npz"
        for folder in folders
        for batch in model_named(model_in(folder)).batches
    ]


def market_counts(folders):
    """How many markets the model of each folder has, for a table's record."""
    models = [model_in(folder) for folder in folders]
    return {model: model_named(model).markets for model in models}


def of_model(setting):
    """A setting of the model that the wildcard `model` names. scripts/plumbing/models.py lists them."""
    return lambda wildcards: getattr(model_named(wildcards.model), setting)


def needs_toolkit(price_rules=()):
    """A function of the wildcards: whether the model, or one of these price rules, is beyond the paper's library."""
    has_other_prices = any(rule in TOOLKIT_PRICE_RULES for rule in price_rules)
    return lambda wildcards: has_other_prices or model_named(wildcards.model).needs_toolkit


def own_model_code(wildcards):
    """The researcher's file from which a model is drawn, if any, and the files that it imports."""
    return watched(own_files.code_files([model_named(wildcards.model).generator]))


def own_model_versions(wildcards):
    return SOLVER_VERSIONS | own_files.code_versions([model_named(wildcards.model).generator])


# The variants of EAP.


def variant_of(wildcards):
    folder = f"{wildcards.model}/eap.{wildcards.variant}"
    variants = design_of(wildcards.model).variants
    if folder not in variants:
        refuse(f"the config has no runs for {folder}; it has them for {', '.join(variants)}")
    return variants[folder]


def of_variant(setting):
    """A setting of the variant that the wildcards name. scripts/plumbing/variants.py lists them."""
    return lambda wildcards: getattr(variant_of(wildcards), setting)


def own_variant_code(setting):
    """The researcher's files among the functions in this setting of the variant, and the files that they import."""
    return lambda wildcards: watched(own_files.code_files(of_variant(setting)(wildcards)))


def own_variant_versions(setting):
    return lambda wildcards: SOLVER_VERSIONS | own_files.code_versions(of_variant(setting)(wildcards))


def eap_needs_toolkit(wildcards):
    return model_named(wildcards.model).needs_toolkit or variant_of(wildcards).noise in TOOLKIT_NOISES


def prices_need_toolkit(wildcards):
    return needs_toolkit(variant_of(wildcards).prices)(wildcards)


def estimates_of_variant(wildcards):
    return f"<results>/estimates/{variant_of(wildcards).estimates}/{wildcards.batch}.npz"


# The sweeps.


def of_sweep(setting):
    """A part of the sweep that the wildcard names. scripts/sweeps/design.py lists them."""
    return lambda wildcards: getattr(sweep_design(wildcards.sweep), setting)


def sweep_batches(stage):
    """The files of a sweep's `estimates` or `outcomes`."""
    return lambda wildcards: batches(stage, dict(of_sweep(stage)(wildcards)))


# The conventions.


def by_convention(setting, default=None):
    """One setting of each convention, by the convention's name."""
    return {name: convention.get(setting, default) for name, convention in config["conventions"].items()}


# For each convention, its key in LOSS_COLUMNS of scripts/experiments/outcomes.py.
TABLE1_LOSSES = {
    name: (convention.get("scored_in", "truth"), convention["walk_away"])
    for name, convention in config["conventions"].items()
}
