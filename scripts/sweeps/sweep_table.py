"""A sweep's table: each variant's mean samples, submarkets and losses. Seconds stay out, so that it repeats exactly."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import tables
from reporting.glossary import title
from reporting.means import by_cell, mean
from reporting.runs import SWEEP_SETTINGS, read_runs
from reporting.shapes import Band, Shape, number
from sweeps.marks import MEANINGS, marks

MEANS = [
    "buyers",
    "goods",
    "pairs",
    "queries",
    "ea_queries",
    "queries_pct",
    "reached_epsilon",
    "um_loss",
    "certified_loss",
    "welfare_loss",
    "linear",
    "wrongly_pruned",
    "submarkets",
]
LABELS = {
    "queries_pct": "Samples\n(% of EA)",
    "reached_epsilon": "ε\nreached",
    "submarkets": "Pairs\ntested",
    "um_loss": "UM\nloss",
    "linear_um_loss": "UM,\nlinear",
    "certified_loss": "Cert.\nloss",
    "linear_certified_loss": "Cert.,\nlinear",
    "welfare_loss": "Welfare\nloss",
}


def summarise(cell: pd.DataFrame) -> Row:
    """Means are over all runs. Those that start with `linear_` are over the runs that Table 2's losses cover."""
    row = {setting: cell[setting].tolist()[0] for setting in SWEEP_SETTINGS}
    for column in MEANS:
        row |= mean(cell, column)
    linear = cell[cell["linear"]].add_prefix("linear_")
    row |= mean(linear, "linear_um_loss") | mean(linear, "linear_certified_loss")
    return row | {
        "runs": len(cell),
        "linear_runs": len(linear),
        "wrongly_pruned_runs": int((cell["wrongly_pruned"] > 0).sum()),
        "missed_epsilon_runs": int((cell["reached_epsilon"] > cell["epsilon"]).sum()),
    }


def sweep_table(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, ε and variant."""
    runs = runs.assign(queries_pct=100 * runs["queries"] / runs["ea_queries"])
    return by_cell(runs, ["model", "epsilon", "variant"], summarise)


def shape(table: pd.DataFrame) -> Shape:
    """The variants of each model and ε, one beneath the other."""
    bands = []
    for (model, epsilon), own in table.groupby(["model", "epsilon"], sort=False):
        rows = [
            [row["variant"] + marks(row), *(_cell(row, column) for column in LABELS)] for row in own.to_dict("records")
        ]
        least, most = own["linear_runs"].min(), own["linear_runs"].max()
        linear = f"{least}" if least == most else f"{least} to {most}"
        caption = f"{title(str(model))}, ε = {epsilon:g}: {own['runs'].max()} markets, {linear} linear"
        bands.append(Band(caption, [], ["Variant", *LABELS.values()], rows))
    note = (
        "Means with 95% intervals. Samples: every draw, against EA at the nominal ε under the same noise. Pairs "
        "tested: the submarkets that pruning bounded, without the first of two passes. UM loss: the most that a buyer "
        "would gain by choosing freely. Cert.: its certified bound. Linear: only the markets whose estimates have an "
        "equilibrium with linear prices."
    )
    earned = "".join(map(marks, table.to_dict("records")))
    for mark, meaning in MEANINGS.items():
        if mark in earned:
            note += f" {mark}: It {meaning}."
    return Shape(bands, note)


def _cell(row: Mapping[Any, Any], column: str) -> str:
    """Three digits, or two for a true loss, and at most five places."""
    value = row[column]
    digits = 2 if column.endswith(("um_loss", "welfare_loss")) else 3
    places = digits - 1 - math.floor(math.log10(value)) if value >= 5e-6 else 0
    return number(value, min(max(places, 0), 5), row[f"{column}_ci95"])


def main(snakemake: Snakemake) -> None:
    table = sweep_table(read_runs(snakemake.input.runs))
    tables.write(table, snakemake.output, latex=shape(table), page=shape(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
