"""The page layouts of the tables of `learning`, `demand` and `benchmark`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reporting.glossary import DEMAND_ALGORITHMS, SERIES, SOLVERS, market_name, noise_name, task_name, title
from reporting.layout import Layout, Section, number, section, sections_by_model, significant


def learning(table: pd.DataFrame, names: Mapping[str, str]) -> Layout:
    """Each model's tightest target, with each algorithm under its label in `names`."""
    labels = {
        "queries": "Samples",
        "ea_ratio": "EA\nratio",
        "certified_loss": "Loss",
        "floor": "Floor",
        "welfare_gap": "Gap",
        "true_loss": "True\nloss",
    }
    sections = []
    for _, means in table.groupby(["model", "noise"], sort=False):
        target = means["target_loss"].min()
        at_target = means[means["target_loss"] == target].to_dict("records")
        rows = [[_label(row, names), *(significant(row[column], 2) for column in labels)] for row in at_target]
        first = at_target[0]
        market = f"{market_name(first['model'], first['generator'])}, {first['buyers']} buyers"
        caption = f"{market}; {noise_name(first['noise'])}; target {target:g}"
        sections.append(Section(caption, [], ["Algorithm", *labels.values()], rows))
    note = (
        "Means over markets. EA ratio: how many times more samples EA needs, told the same range or scale. Loss: the "
        "certified bound on any buyer's gain. Floor: the part that no linear prices avoid. Gap: the bound on lost "
        "welfare. Our algorithms that are told the scale use bundle prices. A dash marks a missing certificate or EA. "
        "EAP here is not Table 2's: it doubles its sample until its certificate meets the target."
    )
    return Layout(sections, note)


def _label(run: dict[Any, Any], names: Mapping[str, str]) -> str:
    """An algorithm's label, with a warning where its certified figures did not always hold."""
    label = names[run["algorithm"]]
    if run["covered"] < run["markets"]:
        return f"{label} (held in {run['covered']:.0f} of {run['markets']} markets)"
    return label


def demand(table: pd.DataFrame) -> Layout:
    """The learner and the clock auction on each model."""
    labels = {
        "algorithm": "Algorithm",
        "noise": "Values",
        "demand_queries": "Demand\nqueries",
        "value_queries": "Value\nqueries",
        "busiest_buyer": "Busiest\nbuyer",
        "true_efficiency": "True\neff. (%)",
        "certified_efficiency": "Certified\neff. (%)",
        "covered": "Held",
    }
    table = table.assign(
        algorithm=table["algorithm"].map(DEMAND_ALGORITHMS),
        noise=table["noise"].where(table["noise"] == "exact", "noisy"),
    )
    for column in ("demand_queries", "value_queries"):
        table[column] = [number(value, 1) for value in table[column]]
    for column in ("true_efficiency", "certified_efficiency"):
        table[column] = [number(100 * value, 1) for value in table[column]]
    sections = sections_by_model(table, labels)
    note = (
        "Means over markets. Queries are for each buyer. Busiest buyer: the most queries of both kinds that any buyer "
        "answered. Efficiency: the welfare reached, as a share of the best, and the share that the answers prove. "
        "Held: the markets in which that proof was true."
    )
    return Layout(sections, note)


def demand_curves(table: pd.DataFrame) -> Layout:
    """A row for each cap, and a column for each algorithm and kind of values."""
    sections = []
    for model, means in table.groupby("model", sort=False):
        labels = ["Cap"]
        rows = {cap: [str(cap)] for cap in sorted(means["questions"].unique())}
        for (algorithm, noise), curve in means.groupby(["algorithm", "noise"], sort=False):
            values = "exact" if noise == "exact" else "noisy"
            labels.append(f"{DEMAND_ALGORITHMS[str(algorithm)]},\n{values} values")
            for point in curve.to_dict("records"):
                percent = 100 * point["true_efficiency"]
                half_width = 100 * point["true_efficiency_ci95"]
                rows[point["questions"]].append(number(percent, 1, half_width))
        sections.append(Section(title(str(model)), [], labels, list(rows.values())))
    note = (
        "The welfare reached, as a percentage of the best, under a cap on each buyer's demand and value queries "
        "together. Means over markets; ± gives a 95% interval."
    )
    return Layout(sections, note, intervals_beside=True)


def benchmark(table: pd.DataFrame) -> Layout:
    """Each task's times. A printed page has no room for the peers' descriptions."""
    labels = {"task": "Task", "seconds": "celearn (s)", "peer_seconds": "Fastest peer (s)", "speedup": "Speed-up"}
    note = "Seconds on the same input, in one run. Speed-up: the peer's time over celearn's."
    return Layout([section(table.assign(task=table["task"].map(task_name)), labels)], note)


def scaling(table: pd.DataFrame) -> Layout:
    """A row for each size, and a column for each solver."""
    sections = []
    for series, runs in table.groupby("series", sort=False):
        rows = []
        for size, tried in runs.groupby("size"):
            cells = {run["solver"]: _time_and_memory(run) for run in tried.to_dict("records")}
            rows.append([str(size), *(cells.get(solver, "–") for solver in SOLVERS)])
        sections.append(Section(f"By {SERIES[str(series)]}", [], ["Size", *SOLVERS.values()], rows))
    note = (
        "Median seconds / peak megabytes of each welfare solver, with celearn's own choice in bold. HiGHS and CBC "
        "solve the integer program. > marks a search that its time limit ended, and a dash one that was not tried."
    )
    return Layout(sections, note)


def _time_and_memory(run: dict[Any, Any]) -> str:
    text = f"{significant(run['seconds'], 2)} / {run['megabytes']:,.0f}"
    if not run["finished"]:
        text = f">{text}"
    return f"**{text}**" if run["automatic"] else text
