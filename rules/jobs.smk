"""How a rule starts its script, and how a file that was made otherwise gets made again."""

import json
import shlex
import zipfile
from functools import cache
from importlib.util import find_spec

from snakemake.settings.types import DeploymentMethod, RerunTrigger

from plumbing import environment, provenance, records
from plumbing.fingerprint import fingerprint
from plumbing.versions import versions

ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
CODE = {path.stem: fingerprint(path) for path in sorted((ROOT / "scripts").glob("*.py"))}
LATEST = provenance.LatestRun(seed=CONFIG["seed"], versions=versions(), code=CODE, config=CONFIG)
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PYTHON = environment.prepare(ROOT, conda=USES_CONDA)
EXPLAINED = set()


def command(script, told):
    """The start of a shell command that runs a file of scripts/, with a hash of the code that it imports.

    Snakemake's own `script:` would rerun a stage whose file was merely touched, and miss edits to the library.
    """
    arguments = shlex.join(["--fingerprint", CODE[script], "--settings", json.dumps(told)])
    return f'{PYTHON} "$CELEARN_SCRIPTS/{script}.py" {arguments}'


def job(pattern):
    """For `params`: the start of the command for the step whose name is `pattern`, filled in with the wildcards."""

    def start(wildcards):
        name = pattern.format_map(wildcards)
        folder = [] if "batch" in wildcards.keys() else [f"--folder={OUT}"]
        return f"{command(STEPS[name].script, STEPS[name].settings)} {shlex.join(['--step', name, *folder])}"

    return start


def redo_misfit(pattern):
    """For `input`: no files, but it forces the job if its files' record shows other settings or code than today's.

    Snakemake compares those only with its notes in .snakemake/, and takes files on trust where it has none. An input
    function is the one place where a workflow can act between finding a job and deciding whether to run it.
    """

    def check(wildcards):
        name = pattern.format_map(wildcards)
        if not workflow.is_main_process:
            return []
        if "batch" in wildcards.keys():
            path = OUT / name / f"{wildcards.batch}.npz"
            if zipfile.is_zipfile(path):  # A deleted batch need not come back, and a damaged one's reader names it.
                redo_unless_fitting(name, path, records.in_archive(path))
        else:
            redo_unless_fitting(name, OUT / "records" / f"{name}.json", result_record(name))
        return []

    return check


def redo_unless_fitting(name, path, record):
    code_counts = RerunTrigger.PARAMS in workflow.rerun_triggers
    reason = steps.misfit(record, name, STEPS, CODE if code_counts else None)
    stage = name.partition("/")[0]
    # Left alone, `--forcerun estimates` would force only the target of that name, which runs nothing.
    is_in_forced_target = bool({stage, name.removeprefix("tables/")} & set(workflow.dag_settings.forcerun))
    if reason or is_in_forced_target:
        workflow.dag.forcefiles.add(str(path))
    topic = stage if stage in records.STAGES else name
    if reason and path.exists() and topic not in EXPLAINED:
        EXPLAINED.add(topic)
        say(f"{path if stage in records.STAGES else OUT / name} is out of date: it {reason}")


@cache
def result_record(name):
    return records.beside(OUT, name)


def redo_provenance(wildcards):
    """For `input`, likewise: a run that was killed or copied may have left the file behind the results."""
    if workflow.is_main_process and not provenance.is_current(LATEST, OUT / "provenance.json"):
        workflow.dag.forcefiles.add(str(OUT / "provenance.json"))
    return []


def require_or_tools(wildcards):
    """For `input`: no files, but it ends a run that lacks OR-Tools before any job starts."""
    if not USES_CONDA and find_spec("ortools") is None:
        say(
            "the benchmark needs OR-Tools, which has builds for Python 3.11 to 3.14; with one of those, "
            'run `make benchmark` or `pip install ".[benchmark]"` in the checkout, or else add `--sdm conda`'
        )
        sys.exit(2)
    return []


def gather_records():
    """Only once the jobs have ended is it known what made each result."""
    if OUT.is_dir():
        provenance.write(LATEST, OUT / "provenance.json")


def reported(path, caption, category, step, **labels):
    """A file for the report, beside the seed that it was made with. That need not be the seed of the report's run."""

    def with_seed(wildcards):
        record = result_record(step.format_map(wildcards))
        return labels | {"seed": "unknown" if record is None else str(record["seed"])}

    caption = str(ROOT / "report" / f"{caption}.rst")
    return report(path, caption=caption, category=category, labels=with_seed if step else labels)
