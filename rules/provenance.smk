# Each result's record, its labels in the report, and what is written and said when a run ends.

import json
import time

from paper import expected
from plumbing import provenance
from plumbing.config import defaults
from plumbing.records import hash_of_files

STARTED = time.time()
CHANGED_SETTINGS = expected.changed_settings(config, defaults())


def record(name):
    """The file that says what made the result `name`. The report lists it."""
    caption = str(ROOT / "report" / "provenance.rst")
    return report(f"<results>/records/{name}.json", caption=caption, category="Provenance", labels={"result": name})


def with_seed(name):
    """Labels for the report, with the seed that made the result. That need not be the seed of the report's run."""

    def labels(wildcards, output):
        seed = json.loads(Path(output.record).read_bytes())["seed"]
        return {"result": name, "seed": str(seed)}

    return labels


def write_provenance():
    code = {"library": LIBRARY, "toolkit": TOOLKIT, "scripts": scripts("**/*.py")}
    if results_folder().is_dir():
        provenance.write(results_folder(), config, {part: hash_of_files(files) for part, files in code.items()})


def compare_new_tables_with_expected():
    """Under the default config, say how the tables that this run made came out."""
    if CHANGED_SETTINGS:
        return
    names = list(expected.TABLES)
    # The sweep `schedule` has an expected table too. CHANGED_SETTINGS covers no sweep, so it is compared here.
    if expected.in_effect(SWEEPS.get("schedule")) == expected.in_effect(defaults()["sweeps"]["schedule"]):
        names.append("sweep_schedule")
    for name in names:
        table = results_folder() / "tables" / f"{name}.csv"
        if table.exists() and table.stat().st_mtime >= STARTED:
            say(expected.verdict(table).sentence)
