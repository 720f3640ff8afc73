# Without its notes in .snakemake/, Snakemake takes files on trust, and would pass off a copied result as that of any
# seed. So each step has a marker among its inputs: an empty file whose name is a hash of the step's settings.
# settings.smk makes the markers.

import hashlib
import inspect
import json
import time
from functools import cache

from paper import expected
from plumbing import records

# The stages' files may be deleted, and then their markers go unseen. So a table's marker covers all these config keys.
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
    recorded = {path.name for _, path, _ in marked_results() if path.parent.name == step}
    return present | recorded if present else set()


@cache
def overwritten_steps():
    """Those whose table or figure is no longer as it was made. A changed file of runs is refused where it is read."""
    return {
        path.parent.name
        for name, path, record in marked_results()
        if not name.startswith("runs/") and records.changed_files(record, results_folder())
    }


@cache
def marked_results():
    """Each result's name, marker and record."""
    results = records.of_results(results_folder())
    return [(name, Path(record["marker"]), record) for name, record in results if "marker" in record]


def results_folder():
    """What <results> stands for, with any prefix or pathvars of an importing workflow."""
    return Path(rules.settings.output.marker).parents[2]
