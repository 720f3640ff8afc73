# What the rules share: the code that they watch, and the settings of each model.

import re
from importlib.util import find_spec

from noisy_markets.elicitation import BOUNDS
from noisy_markets.prices import RULES as LIBRARY_PRICE_RULES
from plumbing import own_files
from plumbing.records import versions

TABLE_FORMATS = ["csv", "md", "tex", "html"]
RADII = ["hoeffding", "hoeffding-published"]


wildcard_constraints:
    batch=r"\d+-\d+",


# Code and packages. Snakemake watches a script only while its outputs exist, and never what it imports. So the script
# and our other files are inputs, and the versions of other packages are params.


def watched(paths):
    """Relative paths, so that moving the folder changes no input. They are `local`, so they get no module's prefix."""
    return [local(os.path.relpath(path)) for path in sorted(paths)]


def scripts(*patterns):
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
PLOT_VERSIONS = versions(["numpy", "pandas", "matplotlib", "seaborn"])


# Models and their batches.


def one_of(names):
    """For `wildcard_constraints`, so that nothing offers to make a file that the config does not know."""
    return "|".join(map(re.escape, names)) or "(?!)"


def batches(stage, folders):
    """A stage's files in some folders. Each folder starts with the name of its model."""
    return [
        f"<results>/{stage}/{folder}/{batch}.npz"
        for folder in folders
        for batch in MODELS[folder.partition("/")[0]].batches
    ]


def market_counts(folders):
    """How many markets the model of each folder has, for a table's record."""
    models = [folder.partition("/")[0] for folder in folders]
    return {model: MODELS[model].markets for model in models}


def of_model(setting):
    """A setting of the model that the wildcard `model` names. scripts/plumbing/models.py lists them."""
    return lambda wildcards: getattr(MODELS[wildcards.model], setting)


def needs_toolkit(price_rules=()):
    """Whether the model, or one of these price rules, is beyond the paper's library."""
    has_other_prices = not set(price_rules) <= LIBRARY_PRICE_RULES.keys()
    return lambda wildcards: has_other_prices or MODELS[wildcards.model].needs_toolkit


def own_model_code(wildcards):
    """The researcher's file from which a model is drawn, if any, and the files that it imports."""
    return watched(own_files.code_files([MODELS[wildcards.model].generator]))


def own_model_versions(wildcards):
    return SOLVER_VERSIONS | own_files.code_versions([MODELS[wildcards.model].generator])


def by_convention(setting, default=None):
    return {name: convention.get(setting, default) for name, convention in config["conventions"].items()}


TABLE1_LOSSES = {
    name: (convention.get("scored_in", "truth"), convention["walk_away"])
    for name, convention in config["conventions"].items()
}
