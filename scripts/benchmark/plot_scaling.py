"""Draw how the welfare solvers scale."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plumbing.job import Snakemake, run
from reporting import plots, tables

_SOLVERS = {
    "assignment": "assignment",
    "subsets": "subset program",
    "branch": "branch and bound",
    "highs": "integer program (HiGHS)",
    "cbc": "integer program (CBC)",
}
_SERIES = {
    "goods": "goods (LSVM-like, 6 buyers)",
    "buyers": "buyers (LSVM-like, 12 goods)",
    "sparse": "goods (20 buyers, 5 bids each)",
    "unit_demand": "buyers and goods (unit demand)",
}


def scaling_curves(table: pd.DataFrame) -> Figure:
    """Time and memory against size for each solver. A ring marks the automatic choice."""
    figure, styles = Figure(figsize=(13.2, 6.4), layout="constrained"), plots.styles(_SOLVERS)
    for k, (series, label) in enumerate(_SERIES.items()):
        panel = table[(table["series"] == series) & table["finished"]]
        for row, (column, name) in enumerate((("seconds", "seconds"), ("megabytes", "peak memory (MB)"))):
            axes = figure.add_subplot(2, len(_SERIES), row * len(_SERIES) + k + 1)
            for solver, line in panel.groupby("solver", sort=False):
                axes.plot(line["size"], line[column], **styles[str(solver)])
            plots.make_logarithmic(axes)
            chosen = panel[panel["automatic"]]
            axes.scatter(chosen["size"], chosen[column], s=130, facecolors="none", edgecolors="black", zorder=3)
            axes.set(
                xscale="linear" if series in ("goods", "sparse") else "log", xlabel=label, ylabel="" if k else name
            )
            axes.set_xticks(sizes := panel["size"].unique(), [str(size) for size in sizes])
            axes.set_xticks([], minor=True)
    handles = {label: Line2D([], [], **styles[solver]) for solver, label in _SOLVERS.items()}
    handles["automatic choice"] = Line2D([], [], ls="", marker="o", ms=11, mfc="none", mec="black")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def main(snakemake: Snakemake) -> None:
    figure = scaling_curves(tables.load(snakemake.input.summary))
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
