# The checked config, and the experiments that it asks for. A fault ends the run here, with one message. Only
# a sweep is checked later, when a target needs it.

import os
import sys
from functools import cache

from snakemake.exceptions import WorkflowError
from snakemake.utils import validate

if (ROOT / "lib").is_dir():  # A checkout runs its own packages, whatever is installed, and so do its jobs.
    package_folders = [str(ROOT / "lib"), str(ROOT / "toolkit")]
    sys.path[:0] = package_folders
    if os.getenv("PYTHONPATH"):
        package_folders.append(os.getenv("PYTHONPATH"))
    os.environ.update(PYTHONPATH=os.pathsep.join(package_folders))
sys.path.insert(0, str(ROOT / "scripts"))

# Otherwise glibc hands each large array back to the system, and the page faults double some jobs' time.
os.environ.update(MALLOC_TRIM_THRESHOLD_=str(2**28), MALLOC_MMAP_THRESHOLD_=str(2**25))

import benchmark.design
import demand.design
import learning.design
import paper.design
import sweeps.design
from noisy_markets.errors import InputError
from plumbing.config import completed, explained, output_folder
from plumbing.models import own_markets
from plumbing.own_files import Finder


def say(sentence):
    print(f"celearn: {sentence}", file=sys.stderr)


def refuse(problem):
    say(problem)
    sys.exit(2)


def refuse_if_repeated(flag, alias):
    uses = [word for word in sys.argv if word.partition("=")[0] in (flag, alias)]
    if len(uses) > 1:
        refuse(f"Snakemake would keep only the last {flag}; give it once, with all that should follow it")


refuse_if_repeated("--config", "-C")
refuse_if_repeated("--configfile", "--configfiles")

config = completed(config, workflow.configfiles)
try:
    validate(config, "../config/schema.yaml", set_default=False)
except WorkflowError as error:
    refuse(explained(error.__context__))

our_path = sys.path.copy()  # Loading a researcher's file puts its folder on sys.path.
try:
    OUTPUT = output_folder(config)
    finder = Finder(workflow.configfiles)
    from_files = own_markets(config)
    # The models of each experiment, and the folders of runs behind each table. See scripts/*/design.py.
    PAPER = paper.design.build(config, from_files, finder)
    LEARNING = learning.design.build(config, from_files, finder)
    DEMAND_MODELS = demand.design.models(config, finder)
    learning.design.try_own_functions(LEARNING)
    benchmark.design.check(config)
except InputError as error:
    refuse(error)
sys.path[:] = our_path  # Jobs inherit it, and a researcher's folder could hide our modules from them.

for note in LEARNING.notes:
    say(note)

# Every model but those of the sweeps, by the name that the wildcard `model` takes.
MODELS = PAPER.models | LEARNING.models | DEMAND_MODELS
SWEEPS = sweeps.design.configured(config)


@cache
def sweep_design(name):
    """A sweep's design. It is built only when a target needs it, so that a faulty sweep stops no other target."""
    try:
        return sweeps.design.build(config, name, from_files, finder)
    except InputError as error:
        refuse(error)
    finally:
        sys.path[:] = our_path


pathvars:
    results=OUTPUT,
    logs="<results>/logs",
