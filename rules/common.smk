"""The validated config, and the helpers that every rule uses."""

import json
import os
import re
import sys
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).parent  # Under `module`, workflow.basedir is the importer's folder.

sys.path.insert(0, str(ROOT / "scripts"))
if (ROOT / "lib").is_dir():  # A checkout runs its own packages, whatever is installed.
    PACKAGES = [str(ROOT / "lib"), str(ROOT / "toolkit")]
    sys.path[:0] = PACKAGES
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [*PACKAGES, os.getenv("PYTHONPATH")])))

os.environ.update(
    # Jobs use this Python, whether or not its environment is activated.
    PATH=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
    CELEARN_SCRIPTS=str(ROOT / "scripts"),
    # Otherwise glibc hands each large array back to the system, and the page faults double some kernels' time.
    MALLOC_TRIM_THRESHOLD_=str(2**28),
    MALLOC_MMAP_THRESHOLD_=str(2**25),
)

from noisy_markets.errors import InputError
from noisy_markets.generators import MODELS
from plumbing import config as settings, design, expected
from plumbing.fingerprint import digest, fingerprint
from plumbing.own_markets import own_models
from plumbing.provenance import provenance, record

try:
    CONFIG = settings.load(ROOT / "config", config)
    DESIGN = design.build(CONFIG, own_models(CONFIG))
except InputError as error:
    print(f"celearn: {error}", file=sys.stderr)
    sys.exit(2)

OUT = "results" if CONFIG["scale"] == "full" else "results/quick"
CHANGED = expected.changed_settings(CONFIG, settings.defaults(ROOT / "config"))
PROVENANCE = "<results>/provenance.json"
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
CODE = {path.stem: fingerprint(path) for path in sorted((ROOT / "scripts").glob("*.py"))}
# Snakemake sets these to a rule's `threads`, which for the benchmark is every core.
ONE_THREAD = " ".join(f"{library}_NUM_THREADS=1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR"))
TRUNCATED = [name for name, convention in CONFIG["conventions"].items() if convention.get("truncated")]
STAGES = {"table1": "outcomes", "figure1": "estimates", "table2": "outcomes", "noise": "outcomes", "learning": "learning"}
STAGES |= {"demand": "demand", "demand_curves": "demand"}
CURVES = {"learning": "learning", "demand": "demand_curves", "scaling": "scaling"}

if workflow.is_main_process:
    print(f"celearn: scale {CONFIG['scale']}, seed {CONFIG['seed']}, writing to {OUT}/", file=sys.stderr)
    if sum(word in ("--config", "-C") for word in sys.argv) > 1:
        print("celearn: Snakemake keeps only the last --config; put all settings after one", file=sys.stderr)


pathvars:
    results=OUT,
    logs=f"{OUT}/logs",


wildcard_constraints:
    source=r"[\w.-]+",
    method=r"[\w.-]+",
    batch=r"\d+-\d+",
    convention=r"[\w-]+",


def script(name):
    """A file of scripts/, with a hash of the code that it imports.

    Snakemake's own `script:` would rerun a stage whose file was merely touched, and miss edits to the library.
    """
    return f'"$CELEARN_SCRIPTS/{name}" --fingerprint {CODE[Path(name).stem]}'


def record_versions():
    """Only once the jobs have ended do their logs tell what made each result."""
    if (path := Path(OUT, "provenance.json")).exists():
        record(json.loads(path.read_text()), path)


def compare_with_expected():
    """Under the default config, say how the paper's tables came out. Any that this run did not ask for may be stale."""
    asked_for = {Path(path) for job in workflow.dag.jobs for path in job.output}
    for name in expected.TABLES:
        table = Path(OUT, "tables", f"{name}.csv")
        if table in asked_for and not CHANGED:
            print(f"celearn: {expected.verdict(table)[1]}", file=sys.stderr)


def as_json(settings):
    return json.dumps(settings, default=vars)


def batches(stage, folders):
    return [f"<results>/{stage}/{batch}" for name in folders for batch in DESIGN.batches(name)]


def sources(test):
    """A pattern for the sources whose generator passes a test. A user's file has the generator None."""
    names = [name for name, source in DESIGN.sources.items() if test(source.generator)]
    return "|".join(map(re.escape, names)) or "(?!)"


def benchmark_settings(*keys):
    return {key: (CONFIG | CONFIG["benchmark"])[key] for key in ("seed", "repeats", *keys)}


def reported(path, caption, category, **labels):
    return report(path, caption=str(ROOT / "report" / f"{caption}.rst"), category=category, labels=labels)


def figure1_files(convention, suffix):
    return [f"<results>/figures/figure1_{convention}_{epsilon}.{suffix}" for epsilon in CONFIG["unit_demand"]["epsilons"]]


def artifacts(name):
    """The files of one target."""
    files = [f"<results>/tables/{name}.{suffix}" for suffix in ("csv", "md", "tex")] + [PROVENANCE]
    for suffix in ("pdf", "png"):
        if name == "figure1":
            files += [path for convention in CONFIG["conventions"] for path in figure1_files(convention, suffix)]
        if name in CURVES:
            files.append(f"<results>/figures/{name}.{suffix}")
    return files
