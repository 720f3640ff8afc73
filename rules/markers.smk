# Without its notes in .snakemake/, Snakemake takes files on trust, and would pass off a copied result as that of any
# seed. So each step has a marker among its inputs: an empty file whose name is a hash of the step's settings.
# A step is a rule with its wildcards other than `batch`, and its markers are in a folder named after both.
# settings.smk makes the markers.

import hashlib
import inspect
import json
import time
from collections import namedtuple
from functools import cache

from paper import expected
from plumbing import records

# The files of each batch may be deleted, and Snakemake then no longer checks their markers. So a table's marker covers
# all these config keys.
PAPER_KEYS = [*expected.SETTINGS, "own_market_defaults", "larger_noise"]
# A file that is rewritten to be newer than any marker. See `newer_if_stale`.
NOW = Path(".snakemake", "celearn.now")

MarkedResult = namedtuple("MarkedResult", ["name", "step", "digest", "record"])


def marker(name, after=(), keys=("seed",)):
    """The marker for the rule `name`. It covers its params, those of the upstream rules in `after`, and config `keys`.

    Versions stay out, so that `--touch` can still accept a result after an upgrade.
    """

    def path(wildcards):
        settings = [config[key] for key in keys]
        for rule_name in (name, *after):
            for key, value in getattr(rules, rule_name).params.items():
                if key != "versions":
                    settings.append((key, evaluated(value, wildcards)))
        digest = hashlib.sha256(json.dumps(settings, default=str).encode()).hexdigest()[:16]
        shared_wildcards = [value for key, value in wildcards.items() if key != "batch"]  # Batches share a marker.
        folder = ".".join([name, *shared_wildcards])
        return f"<results>/settings/{folder}/{digest}"

    return path


def evaluated(param, wildcards):
    """A param's value, or None if it is derived from inputs, outputs or resources, and so is no setting."""
    if not callable(param):
        return param
    takes_only_wildcards = len(inspect.signature(param).parameters) == 1
    return param(wildcards) if takes_only_wildcards else None


def newer_if_stale(wildcards):
    """The input of the rule `settings`. Snakemake leaves a missing marker alone while the results look current.

    So a stale marker gets an input that was written just now, which makes it and those results out of date.
    """
    is_stale = markers_in_use(wildcards.step) != {wildcards.digest} or wildcards.step in overwritten_steps()
    if is_stale or not NOW.exists():
        NOW.parent.mkdir(exist_ok=True)
        NOW.write_text(str(time.time()))
    return local(str(NOW)) if is_stale else ancient(local(str(NOW)))


def markers_in_use(step):
    """The hashes of a step's markers, and the one in its result's record. A copy or a failed run can leave several."""
    present = {path.name for path in (results_folder() / "settings" / step).glob("[!.]*")}
    if not present:
        return set()
    return present | {result.digest for result in marked_results() if result.step == step}


@cache
def overwritten_steps():
    """The steps whose table or figure has changed since it was made. A changed file of runs is refused when read."""
    return {
        result.step
        for result in marked_results()
        if not result.name.startswith("runs/") and records.changed_files(result.record, results_folder())
    }


@cache
def marked_results():
    """Each result whose record names its marker, which is at settings/STEP/DIGEST."""
    results = []
    for name, record in records.of_results(results_folder()):
        if "marker" in record:
            path = Path(record["marker"])
            results.append(MarkedResult(name=name, step=path.parent.name, digest=path.name, record=record))
    return results


def results_folder():
    """What <results> stands for, with any prefix or pathvars of an importing workflow."""
    return Path(rules.settings.output.marker).parents[2]
