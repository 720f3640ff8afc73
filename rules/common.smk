"""The validated config, and the paths that the rules share."""

import os
import re
import sys
from pathlib import Path

from snakemake.common.configfile import load_configfile

ROOT = Path(str(workflow.current_basedir)).parent  # Under `module`, workflow.basedir is the importer's folder.

sys.path.insert(0, str(ROOT / "scripts"))
if (ROOT / "lib").is_dir():  # A checkout runs its own packages, whatever is installed.
    sys.path[:0] = [str(ROOT / "lib"), str(ROOT / "toolkit")]

from noisy_markets.errors import InputError
from plumbing import config as settings, design, expected, steps, trial
from plumbing.own_markets import own_models

try:
    CONFIG = settings.load(ROOT / "config", config, [load_configfile(path) for path in workflow.overwrite_configfiles])
    DESIGN = design.build(CONFIG, own_models(CONFIG), workflow.overwrite_configfiles)
    if workflow.is_main_process:
        trial.try_own_functions(DESIGN)
    STATED_OUTPUT = settings.output_folder(CONFIG)
except InputError as error:
    print(f"celearn: {error}", file=sys.stderr)
    sys.exit(2)


pathvars:
    results=STATED_OUTPUT,
    logs=f"{STATED_OUTPUT}/logs",


wildcard_constraints:
    source=r"[\w.-]+",
    method=r"[\w.-]+",
    batch=r"\d+-\d+",
    convention=r"[\w-]+",


OUT = Path(workflow.pathvars.apply("<results>"))  # An importing workflow may have set another.
STEPS = steps.build(CONFIG, DESIGN)
CHANGED = expected.changed_settings(CONFIG, settings.defaults(ROOT / "config"))
PROVENANCE = "<results>/provenance.json"


def say(sentence):
    if workflow.is_main_process:
        print(f"celearn: {sentence}", file=sys.stderr)


say(f"scale {CONFIG['scale']}, seed {CONFIG['seed']}, writing to {OUT}/")
if sum(word in ("--config", "-C") for word in sys.argv) > 1:
    say("Snakemake keeps only the last --config; put all settings after one")
for note in DESIGN.notes:
    say(note)


def compare_with_expected():
    """Under the default config, say how the paper's tables came out. Any that this run did not ask for may be stale."""
    asked_for = {Path(path) for job in workflow.dag.jobs for path in job.output}
    for name in expected.TABLES:
        table = OUT / "tables" / f"{name}.csv"
        if table in asked_for and not CHANGED:
            say(expected.verdict(table)[1])


def batches(stage, folders):
    return [f"<results>/{stage}/{batch}" for name in folders for batch in DESIGN.batches(name)]


def sources(script):
    """A pattern for the sources of markets that this script makes."""
    names = [name for name, source in DESIGN.sources.items() if source.script == script]
    return "|".join(map(re.escape, names)) or "(?!)"


def figure1_files(convention, suffix):
    return [f"<results>/figures/figure1_{convention}_{epsilon}.{suffix}" for epsilon in CONFIG["unit_demand"]["epsilons"]]


def artifacts(name):
    """The files of one target."""
    files = [f"<results>/tables/{name}.{suffix}" for suffix in ("csv", "md", "tex")] + [PROVENANCE]
    for suffix in ("pdf", "png"):
        if name == "figure1":
            files += [path for convention in CONFIG["conventions"] for path in figure1_files(convention, suffix)]
        if name in steps.CURVES:
            files.append(f"<results>/figures/{name}.{suffix}")
    return files
