"""Draw how the welfare solvers scale."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import SERIES, SOLVERS


def scaling_curves(table: pd.DataFrame) -> Figure:
    """Time and memory against size for each solver. A bar spans the repeats, and a ring marks the automatic choice."""
    figure, styles = Figure(figsize=(plots.WIDTH, 3.8), layout="constrained"), plots.styles(SOLVERS)
    grid = figure.subplots(2, len(SERIES), sharey="row")
    for k, (series, label) in enumerate(SERIES.items()):
        panel = table[(table["series"] == series) & table["finished"]]
        for row, (column, name) in enumerate((("seconds", "seconds"), ("megabytes", "peak memory (MB)"))):
            axes = grid[row, k]
            for solver, line in panel.groupby("solver", sort=False):
                axes.plot(line["size"], line[column], **styles[str(solver)])
                if column == "seconds":
                    colour = styles[str(solver)]["color"]
                    axes.vlines(line["size"], line["least_seconds"], line["most_seconds"], colour, linewidth=0.7)
            plots.make_logarithmic(axes)
            chosen = panel[panel["automatic"]]
            axes.scatter(
                chosen["size"], chosen[column], s=56, linewidths=0.6, facecolors="none", edgecolors="black", zorder=3
            )
            axes.set_xscale("linear" if series in ("goods", "sparse") else "log")
            axes.set(xlabel=label.replace(" (", "\n(") if row else "", ylabel="" if k else name)
            axes.set_xticks(sizes := panel["size"].unique(), [str(size) for size in sizes])
            axes.set_xticks([], minor=True)
    handles = {label: Line2D([], [], **styles[solver]) for solver, label in SOLVERS.items()}
    handles["automatic choice"] = Line2D([], [], ls="", marker="o", ms=7.5, mew=0.6, mfc="none", mec="black")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def main(snakemake: Snakemake) -> None:
    figure = scaling_curves(tables.load(snakemake.input.summary))
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
