"""A sweep's table: each variant's mean samples, submarkets and losses. Seconds stay out, so that it repeats exactly."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import marks, tables
from reporting.glossary import title
from reporting.layout import Layout, Section, decimal_places, number
from reporting.means import by_cell, mean
from reporting.runs import SWEEP_SETTINGS, read_runs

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
    "unsound_bounds",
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
    return row | {"runs": len(cell), "linear_runs": len(linear)} | marks.counts(cell)


def sweep_table(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, ε and variant."""
    runs = runs.assign(queries_pct=100 * runs["queries"] / runs["ea_queries"])
    return by_cell(runs, ["model", "epsilon", "variant"], summarise)


def layout(table: pd.DataFrame, variants: Mapping[str, Row]) -> Layout:
    """The variants of each model and ε, one beneath the other. The note gives the settings that each states."""
    sections = []
    for (model, epsilon), means in table.groupby(["model", "epsilon"], sort=False):
        rows = []
        for row in means.to_dict("records"):
            rows.append([row["variant"] + marks.of_row(row), *(_cell(row, column) for column in LABELS)])
        linear = _linear_counts(means["linear_runs"].tolist())
        caption = f"{title(str(model))}, ε = {epsilon:g}; {means['runs'].max()} markets, {linear}"
        sections.append(Section(caption, [], ["Variant", *LABELS.values()], rows))
    sentences = [
        "Means with 95% intervals",
        "Samples: every draw, against EA at the nominal ε under the same noise",
        "Pairs tested: the submarkets that pruning bounded, without the first of two passes",
        "UM loss: the most that a buyer would gain by choosing freely, or the unsold goods' price if that is more",
        "Cert.: its certified bound",
        "Linear: only the markets whose estimates have an equilibrium with linear prices",
        *marks.explained(table),
        "A variant is Table 2's EAP with exact pruning, but for any settings that follow",
        *(f"{name}: {_in_words(settings)}" for name, settings in variants.items() if settings),
    ]
    return Layout(sections, ". ".join(sentences) + ".")


def _linear_counts(counts: list[int]) -> str:
    """In how many markets each variant's estimates have an equilibrium with linear prices, for a caption."""
    if len(set(counts)) == 1:
        return f"{counts[0]} linear"
    return f"linear by row: {', '.join(map(str, counts))}"


def _in_words(setting: Any) -> str:
    """A variant's settings, or one of them."""
    if isinstance(setting, Mapping):
        return "; ".join(f"{key.replace('_', ' ')} {_in_words(value)}" for key, value in setting.items())
    if isinstance(setting, list):
        return ", ".join("all" if entry is None else _in_words(entry) for entry in setting)
    return f"{setting:.3g}" if isinstance(setting, float) else str(setting)


def _cell(row: Mapping[Any, Any], column: str) -> str:
    """Three digits, or two for a true loss, and at most five places. An interval that would show as 0 is left out."""
    value = row[column]
    half_width = row[f"{column}_ci95"]
    digits = 2 if column.endswith(("um_loss", "welfare_loss")) else 3
    places = 0
    if value >= 5e-6 and column != "submarkets":
        places = min(decimal_places(value, digits), 5)
    return number(value, places, round(half_width, places))


def main(snakemake: Snakemake) -> None:
    table = sweep_table(read_runs(snakemake.input.runs))
    laid_out = layout(table, snakemake.params.variants)
    tables.write(table, snakemake.output, latex=laid_out, page=laid_out)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
