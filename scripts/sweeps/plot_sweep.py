"""Draw a sweep: for each model and ε, its variants side by side, and their active pairs by round."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from plumbing.job import Snakemake, run
from reporting import marks, plots, tables
from reporting.glossary import title
from reporting.means import by_cell, mean
from reporting.runs import read_runs

Styles = Mapping[str, Mapping[str, Any]]

PANELS = {
    "queries_pct": "samples\n(% of EA's)",
    "submarkets": "pairs tested\n(submarkets)",
    "certified_loss": "certified loss",
    "um_loss": "UM loss",
}
_ZERO = 1e-9
"""A mean up to this is drawn as 0."""


def sweep_figure(table: pd.DataFrame, rounds: pd.DataFrame) -> Figure:
    """A row of panels for each model and ε: those of PANELS, and then the active pairs by round.

    A variant has one colour and one marker throughout.
    """
    styles = plots.styles(list(table["variant"].unique()))
    cells = list(table.groupby(["model", "epsilon"], sort=False))
    row_height = max(1.3, 0.45 + 0.16 * len(styles))
    figure = Figure(figsize=(plots.WIDTH, 0.6 + row_height * len(cells)), layout="constrained")
    width_ratios = [1] * len(PANELS) + [1.3]
    grid = figure.subplots(len(cells), len(width_ratios), sharex="col", squeeze=False, width_ratios=width_ratios)

    for ((model, epsilon), cell), row_of_axes in zip(cells, grid, strict=True):
        *panels, rounds_panel = row_of_axes
        rows = cell.to_dict("records")
        for axes, column in zip(panels, PANELS, strict=True):
            _compare(axes, rows, column, styles)
        samples_panel = panels[0]
        samples_panel.axvline(100, color="grey", linewidth=0.6, zorder=0)  # EA's samples.
        samples_panel.set_title(f"{title(str(model))}, ε = {epsilon:g}", loc="left")
        _name_variants(samples_panel, rows)
        _active_pairs(rounds_panel, rounds[(rounds["model"] == model) & (rounds["epsilon"] == epsilon)], styles)

    # Each column shares its x axis, so the bottom row sets them all.
    *panels, rounds_panel = grid[-1]
    for axes, (column, label) in zip(panels, PANELS.items(), strict=True):
        shown = table.filter([column, f"linear_{column}"]).melt()["value"].dropna().tolist()
        if column == "queries_pct":
            shown.append(100)
        _fit_scale(axes, shown)
        axes.set_xlabel(label)
    rounds_panel.set_xlabel("round")
    _legend(figure, table)
    return figure


def active_by_round(rounds: pd.DataFrame) -> pd.DataFrame:
    """Each variant's mean active pairs. A run that ended sooner than its variant's others has none left."""
    filled = []
    for variant, runs in rounds.groupby("variant", sort=False):
        by_market = runs.pivot(index="market", columns="round", values="active").fillna(0)
        filled.append(by_market.melt(value_name="active").assign(variant=variant))
    return by_cell(pd.concat(filled), ["variant", "round"], lambda cell: mean(cell, "active"))


def _name_variants(axes: Axes, rows: list[dict[Any, Any]]) -> None:
    """Label the y axis with the variants and their marks. A variant whose pruning was unsound is red."""
    axes.set_yticks(range(len(rows)), [row["variant"] + marks.of_row(row) for row in rows])
    for label, row in zip(axes.get_yticklabels(), rows, strict=True):
        is_unsound = row["wrongly_pruned_runs"] or row["unsound_bound_runs"]
        label.set_color("red" if is_unsound else "black")


def _compare(axes: Axes, rows: list[dict[Any, Any]], column: str, styles: Styles) -> None:
    """Draw one column's mean for every variant. A loss has a second, hollow point for the linear markets alone."""

    def draw(row: dict[Any, Any], name: str, y: float, fill: str) -> None:
        style = styles[row["variant"]]
        axes.errorbar(row[name], y, xerr=row[f"{name}_ci95"], fillstyle=fill, elinewidth=0.7, **style)

    for y, row in enumerate(rows):
        if f"linear_{column}" in row and 0 < row["linear_runs"] < row["runs"]:
            draw(row, column, y - 0.17, fill="full")
            draw(row, f"linear_{column}", y + 0.17, fill="none")
        else:
            draw(row, column, y, fill="full")
    axes.set(ylim=(len(rows) - 0.4, -0.6), yticks=range(len(rows)), yticklabels=[])
    axes.tick_params(axis="y", length=0)
    axes.grid(alpha=0.3)
    sns.despine(ax=axes)


def _fit_scale(axes: Axes, means: list[float]) -> None:
    """Fit a logarithmic x axis around the means. If some mean is 0, the axis starts with a linear stretch."""
    has_zero = min(means) <= _ZERO
    positive = [value for value in means if value > _ZERO]
    if not positive:
        positive = [1.0]
    low = min(positive) / 2
    high = max(positive) * 2
    ticks = _logarithmic_ticks(low, high, has_zero)
    if not ticks:
        ticks = {positive[0]: f"{positive[0]:.3g}"}
    if has_zero:
        axes.set_xscale("symlog", linthresh=low, linscale=math.log10(high / low) / 3)
        ticks[0] = "0"
    else:
        axes.set_xscale("log")
    axes.set_xticks(list(ticks), ticks.values())
    axes.set_xticks([], minor=True)
    axes.set_xlim(-0.3 * low if has_zero else low, high)


def _logarithmic_ticks(low: float, high: float, has_zero: bool) -> dict[float, str]:
    """The label of each tick from `low` to `high`. A panel has room for four, of which 0 may take one."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    decades = math.log10(high / low)
    if decades < 2 and high < 1000 and low > 0.01:  # Short enough to write in full.
        positions = [digit * 10.0**power for power in powers for digit in (1, 3)]
        ticks = {position: f"{position:g}" for position in positions}
    else:
        if has_zero:
            step = math.ceil(decades / 2.5)
            anchor = math.floor(math.log10(high))
        else:
            step = math.ceil(decades / 3.7)
            anchor = 2  # So 100% of EA's samples always gets a tick.
        ticks = {10.0**power: f"$10^{{{power}}}$" for power in powers if (power - anchor) % step == 0}
    return {position: label for position, label in ticks.items() if low <= position <= high}


def _active_pairs(axes: Axes, rounds: pd.DataFrame, styles: Styles) -> None:
    curves = active_by_round(rounds)
    for variant, curve in curves.groupby("variant", sort=False):
        axes.errorbar(curve["round"], curve["active"], curve["active_ci95"], elinewidth=0.7, **styles[str(variant)])
    axes.set(yscale="log", ylabel="active pairs", ylim=(1, max(20, 2 * curves["active"].max())))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.3)
    sns.despine(ax=axes)


def _legend(figure: Figure, table: pd.DataFrame) -> None:
    """Add a legend, with entries only for what the figure shows."""
    entries = {"mean and 95% interval": Line2D([], [], color="grey", marker="o", markersize=3.5)}
    if table["linear_runs"].between(0, table["runs"], inclusive="neither").any():
        entries["linear markets only"] = Line2D([], [], color="grey", marker="o", markersize=3.5, fillstyle="none")
    for phrase in marks.explained(table):
        entries[phrase] = Line2D([], [], linestyle="")
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=2, frameon=False)


def main(snakemake: Snakemake) -> None:
    figure = sweep_figure(tables.load(snakemake.input.summary), read_runs(snakemake.input.rounds))
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
