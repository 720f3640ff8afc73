# The checked config, and the experiments that it asks for. Any fault ends the run here, with one message.

import os
import sys
from functools import cache

from snakemake.exceptions import WorkflowError
from snakemake.utils import validate

if (ROOT / "lib").is_dir():  # A checkout runs its own packages, whatever is installed, and so do its jobs.
    sys.path[:0] = [str(ROOT / "lib"), str(ROOT / "toolkit")]
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [*sys.path[:2], os.getenv("PYTHONPATH")])))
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


for flags in (("--config", "-C"), ("--configfile", "--configfiles")):
    if sum(word.partition("=")[0] in flags for word in sys.argv) > 1:
        refuse(f"Snakemake would keep only the last {flags[0]}; give it once, with all that should follow it")

config = completed(config, workflow.configfiles)
try:
    validate(config, "../config/schema.yaml", set_default=False)
except WorkflowError as error:
    refuse(explained(error.__context__))

our_path = sys.path.copy()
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
    """It is built once a target needs it, so a sweep that does not fit the other settings stops no other target."""
    try:
        return sweeps.design.build(config, name, from_files, finder)
    except InputError as error:
        refuse(error)
    finally:
        sys.path[:] = our_path


pathvars:
    results=OUTPUT,
    logs="<results>/logs",
