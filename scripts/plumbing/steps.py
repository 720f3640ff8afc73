"""Each step's script and settings, and whether a file's record shows that it was made with those."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from plumbing.config import Config
from plumbing.design import Design
from plumbing.fingerprint import digest
from plumbing.records import Record

TABLE_STAGES = {
    "table1": "outcomes",
    "figure1": "estimates",
    "table2": "outcomes",
    "noise": "outcomes",
    "learning": "learning",
    "demand": "demand",
    "demand_curves": "demand",
}
"""The stage that each table sums up."""
CURVES = {"learning": "learning", "demand": "demand_curves", "scaling": "scaling"}
"""The table behind each figure of curves."""
COMPARED = ("table1", "figure1", "table2", "noise")
"""The tables that the comparison with the paper reads."""

_PUBLISHED = Path(__file__).parents[2] / "config" / "published"


class Step(NamedTuple):
    """A script, what it is told as JSON, and the steps whose files it reads."""

    script: str
    settings: Any
    after: Sequence[str] = ()


Steps = dict[str, Step]
"""By name, such as `estimates/gsvm/eap.exact` or `tables/table1`."""


def build(config: Config, design: Design) -> Steps:
    """Every step that the config can ask for."""
    steps = _stages(design) | _tables(config, design) | _figures(config) | _benchmarks(config)
    # As a job and its record see them: lists for tuples, and dicts for dataclasses.
    return {
        name: step._replace(settings=json.loads(json.dumps(step.settings, default=vars)))
        for name, step in steps.items()
    }


def misfit(record: Record | None, name: str, steps: Steps, code: Mapping[str, str] | None) -> str | None:
    """Why a file with this record is not what the step `name` would make now, or None if it is.

    `code` has each script's fingerprint. Without it, a change of code does not count.
    """
    if record is None:
        return "has no record of what made it, or has changed since"
    for earlier in _lineage(name, steps):
        wanted, used = steps[earlier].settings, record["settings"].get(earlier)
        if used is None:
            return "was made from other runs"
        if used.get("seed") != wanted.get("seed"):
            return f"was made with seed {used.get('seed')}, not {wanted.get('seed')}"
        if used != wanted:
            changed = [key for key in wanted | used if used.get(key) != wanted.get(key)]
            return f"was made with other settings ({', '.join(changed)})"
    scripts = {steps[earlier].script for earlier in _lineage(name, steps)}
    if code is not None and record["code"] != {script: code[script] for script in scripts}:
        return "was made by other code or packages"
    return None


def _lineage(name: str, steps: Steps) -> Iterator[str]:
    """All that a step rests on, earliest first, and then the step."""
    for earlier in steps[name].after:
        yield from _lineage(earlier, steps)
    yield name


def _stages(design: Design) -> Steps:
    def markets(folder: str) -> str:
        return f"markets/{folder.partition('/')[0]}"

    steps = {}
    for name, source in design.sources.items():
        steps[f"markets/{name}"] = Step(source.script, source.recipe)
    for folder, elicitation in design.estimates.items():
        steps[f"estimates/{folder}"] = Step(design.estimate_script(folder), elicitation, [markets(folder)])
    for folder, scoring in design.outcomes.items():
        steps[f"outcomes/{folder}"] = Step(design.solve_script(folder), scoring, [f"estimates/{folder}"])
    for folder, learning in design.learning.items():
        steps[f"learning/{folder}"] = Step("compare_learners", learning, [markets(folder)])
    for folder, demand in design.demand.items():
        steps[f"demand/{folder}"] = Step("compare_demand", demand, [markets(folder)])
    return steps


def _tables(config: Config, design: Design) -> Steps:
    truncated = [name for name, convention in config["conventions"].items() if convention.get("truncated")]
    rules = {"rules": config["prices"]["table2"]}
    further: dict[str, Config] = {"table1": {"truncated": truncated}, "table2": rules, "noise": rules}
    further["learning"] = {"labels": _labels(config)}
    steps = {}
    for table, stage in TABLE_STAGES.items():
        folders = list(dict(design.tables[table]))
        sources = [folder.partition("/")[0] for folder in folders]
        settings = {
            "table": table,
            "stage": stage,
            "markets": {source: design.sources[source].markets for source in sources},
            "folders": design.tables[table],
        }
        after = [f"{stage}/{folder}" for folder in folders]
        steps[f"tables/{table}"] = Step("summarise", settings | further.get(table, {}), after)
    comparison = config["comparison"] | {
        "scale": config["scale"],
        "truncated": config["comparison"]["convention"] in truncated,
        "published": {path.name: digest(path) for path in sorted(_PUBLISHED.glob("*.csv"))},
    }
    steps["comparison"] = Step("compare_with_paper", comparison, [f"tables/{table}" for table in COMPARED])
    return steps


def _figures(config: Config) -> Steps:
    steps = {}
    for convention in config["conventions"]:
        steps[f"figures/figure1_{convention}"] = Step("plot_figure1", {"convention": convention}, ["tables/figure1"])
    for figure, table in CURVES.items():
        settings = {"figure": figure, "labels": _labels(config) if figure == "learning" else {}}
        steps[f"figures/{figure}"] = Step("plot_curves", settings, [f"tables/{table}"])
    return steps


def _labels(config: Config) -> dict[str, str]:
    return {name: entry.get("label", name) for name, entry in config["learning"]["algorithms"].items()}


def _benchmarks(config: Config) -> Steps:
    def settings(*keys: str) -> Config:
        return {key: (config | config["benchmark"])[key] for key in ("seed", "repeats", *keys)}

    tasks = ("lsvm", "unit_demand", "auctions", "courses", "single_goods", "hard_auctions")
    timing = settings("delta", "schedule", "peer_time_limit", *tasks)
    return {
        "tables/benchmark": Step("time_against_peers", timing | {"batch_size": config["unit_demand"]["batch_size"]}),
        "tables/scaling": Step("measure_scaling", settings("series", "time_limit")),
    }
