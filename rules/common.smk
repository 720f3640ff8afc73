# What the rules share: the code that they watch, the settings of each model, and the markers of settings.

import hashlib
import inspect
import json
import re
import time
from importlib.util import find_spec

from noisy_markets.elicitation import BOUNDS
from noisy_markets.prices import RULES as LIBRARY_PRICE_RULES
from paper import expected
from plumbing import own_files, provenance
from plumbing.config import defaults
from plumbing.records import hash_of_files, versions

STARTED = time.time()
TABLE_FORMATS = ["csv", "md", "tex", "html"]
RADII = ["hoeffding", "hoeffding-published"]


wildcard_constraints:
    batch=r"\d+-\d+",


# Code and packages. Snakemake watches a script, but not what it imports. So those files are inputs, and the versions
# of other packages are params.


def watched(paths):
    """Relative paths, so that moving the folder changes no input. They are `local`, so they get no module's prefix."""
    return [local(os.path.relpath(path)) for path in sorted(paths)]


def scripts(pattern):
    return watched((ROOT / "scripts").glob(pattern))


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


# Markers. Without its notes in .snakemake/, Snakemake takes files on trust, and would pass off a copied result as that
# of any seed. So each step has an input whose name holds a hash of its settings. settings.smk makes it.

PAPER_KEYS = [*expected.SETTINGS, "own_market_defaults", "larger_noise"]
NOW = Path(".snakemake", "celearn.now")


def marker(name, after=(), keys=("seed",)):
    """The marker of the step `name`. It covers its params, those of the steps `after` which it comes, and config `keys`.

    Versions stay out, so that `--touch` can still accept a result after an upgrade.
    """

    def path(wildcards):
        settings = [config[key] for key in keys]
        for step in (name, *after):
            for key, value in getattr(rules, step).params.items():
                if key != "versions":
                    settings.append((key, evaluated(value, wildcards)))
        digest = hashlib.sha256(json.dumps(settings, default=str).encode()).hexdigest()[:16]
        folder = ".".join([name, *(value for key, value in wildcards.items() if key != "batch")])
        return f"<results>/settings/{folder}/{digest}"

    return path


def evaluated(param, wildcards):
    """A param that is derived from inputs, outputs or resources is no setting."""
    if not callable(param):
        return param
    return param(wildcards) if len(inspect.signature(param).parameters) == 1 else None


def newer_if_missing(wildcards):
    """Snakemake leaves a missing input alone while the results look current. An input newer than those stops that."""
    is_missing = not (results_folder() / "settings" / wildcards.step / wildcards.digest).exists()
    if is_missing or not NOW.exists():
        NOW.parent.mkdir(exist_ok=True)
        NOW.write_text(str(time.time()))
    return local(str(NOW)) if is_missing else ancient(local(str(NOW)))


def results_folder():
    """What <results> stands for, with any prefix or pathvars of an importing workflow."""
    return Path(rules.settings.output.marker).parents[2]


# Records, the report, and the end of a run.


def record(name):
    """The file that says what made the result `name`. The report lists it."""
    caption = str(ROOT / "report" / "provenance.rst")
    return report(f"<results>/records/{name}.json", caption=caption, category="Provenance", labels={"result": name})


def with_seed(name):
    """Labels for the report, with the seed that made the result. That need not be the seed of the report's run."""
    return lambda wildcards, output: {"result": name, "seed": str(json.loads(Path(output.record).read_bytes())["seed"])}


def write_provenance():
    code = {"library": LIBRARY, "toolkit": TOOLKIT, "scripts": scripts("**/*.py")}
    if results_folder().is_dir():
        provenance.write(results_folder(), config, {part: hash_of_files(files) for part, files in code.items()})


CHANGED_SETTINGS = expected.changed_settings(config, defaults())


def compare_new_tables_with_expected():
    """Under the default config, say how the tables that this run made came out."""
    for name in expected.TABLES:
        table = results_folder() / "tables" / f"{name}.csv"
        if not CHANGED_SETTINGS and table.exists() and table.stat().st_mtime >= STARTED:
            say(expected.verdict(table)[1])


# The toolkit's experiments.

LEARNING_KEYS = ["seed", "delta", "literal_draws", "learning", "own_markets", "own_market_defaults"]
DEMAND_KEYS = ["seed", "delta", "demand"]


def learning_job(wildcards):
    folder = f"{wildcards.model}/{wildcards.method}"
    if folder not in LEARNING.jobs:
        refuse(f"the config has no runs for learning/{folder}; it has them for {', '.join(LEARNING.jobs)}")
    return LEARNING.jobs[folder]


def of_learning_job(setting):
    return lambda wildcards: getattr(learning_job(wildcards), setting)


def own_learning_code(wildcards):
    return watched(own_files.code_files(learning_job(wildcards).functions))


def own_learning_versions(wildcards):
    return SOLVER_VERSIONS | own_files.code_versions(learning_job(wildcards).functions)


def of_demand_model(setting):
    return lambda wildcards: config["demand"]["models"][wildcards.model.removeprefix("demand.")][setting]
