"""Draw how the welfare solvers scale."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import SERIES, SOLVERS

Styles = Mapping[str, Mapping[str, Any]]


def scaling_curves(table: pd.DataFrame) -> Figure:
    """Time above and memory below, against size, with a column of panels for each series."""
    figure = Figure(figsize=(plots.WIDTH, 3.8), layout="constrained")
    styles = plots.styles(SOLVERS)
    time_panels, memory_panels = figure.subplots(2, len(SERIES), sharey="row")
    for (series, label), time_panel, memory_panel in zip(SERIES.items(), time_panels, memory_panels, strict=True):
        runs = table[(table["series"] == series) & table["finished"]]
        x_scale = "linear" if series in ("goods", "sparse") else "log"
        _panel(time_panel, runs, "seconds", x_scale, styles)
        _panel(memory_panel, runs, "megabytes", x_scale, styles)
        memory_panel.set_xlabel(label.replace(" (", "\n("))
    time_panels[0].set_ylabel("seconds")
    memory_panels[0].set_ylabel("peak memory (MB)")
    handles = {label: Line2D([], [], **styles[solver]) for solver, label in SOLVERS.items()}
    handles["automatic choice"] = plots.legend_marker(7.5, "black", markeredgewidth=0.6)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def _panel(axes: Axes, runs: pd.DataFrame, column: str, x_scale: str, styles: Styles) -> None:
    """A curve for each solver. A bar spans the times of the repeats, and a ring marks the automatic choice."""
    for solver, curve in runs.groupby("solver", sort=False):
        style = styles[str(solver)]
        axes.plot(curve["size"], curve[column], **style)
        if column == "seconds":
            axes.vlines(curve["size"], curve["least_seconds"], curve["most_seconds"], style["color"], linewidth=0.7)
    plots.make_logarithmic(axes)
    chosen = runs[runs["automatic"]]
    axes.scatter(chosen["size"], chosen[column], s=56, linewidths=0.6, facecolors="none", edgecolors="black", zorder=3)
    axes.set_xscale(x_scale)
    sizes = runs["size"].unique()
    axes.set_xticks(sizes, [str(size) for size in sizes])
    axes.set_xticks([], minor=True)


def main(snakemake: Snakemake) -> None:
    figure = scaling_curves(tables.load(snakemake.input.summary))
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
