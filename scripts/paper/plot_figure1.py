"""Draw Figure 1 for one convention, at every ε."""

import re
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import DISTRIBUTIONS, title


def savings(table: pd.DataFrame, convention: str, epsilon: float) -> Figure:
    """Figure 1: a heat map of EAP's saving for each distribution."""
    cells = table[(table["convention"] == convention) & (table["epsilon"] == epsilon)]
    panels = list(cells.groupby("distribution", sort=False))
    width = 2.9 * len(panels) + 1.6
    figure = Figure(figsize=(width, 3.5))
    grid = figure.add_gridspec(1, len(panels) + 1, width_ratios=[1] * len(panels) + [0.06], wspace=0.22)
    grid.update(left=0.65 / width, right=1 - 0.85 / width, bottom=0.16, top=0.77)
    for k, (distribution, panel) in enumerate(panels):
        matrix, axes = panel.pivot(index="buyers", columns="goods", values="saving_pct"), figure.add_subplot(grid[k])
        colours = {"cmap": "RdBu", "vmin": -100, "vmax": 100, "linewidths": 0.5}
        sns.heatmap(matrix, annot=True, fmt="z.0f", cbar=False, ax=axes, xticklabels=1, yticklabels=1, **colours)
        axes.tick_params(length=0, labelrotation=0)
        axes.set_title(title(str(distribution)), pad=18)
        axes.text(0.5, 1.03, DISTRIBUTIONS[str(distribution)], ha="center", size=8.5, transform=axes.transAxes)
        axes.set(ylabel="" if k else "buyers")
    figure.colorbar(axes.collections[0], cax=figure.add_subplot(grid[-1]), label="saving (%)")
    figure.suptitle(
        f"Answers that EAP saves over EA at the accuracy that it reached, ε = {epsilon:g} ({convention} convention)"
    )
    return figure


def main(snakemake: Snakemake) -> None:
    convention = snakemake.wildcards.convention
    output = snakemake.output
    # The new record lists only today's ε, so an earlier run's figure for another would pass for this run's.
    for path in Path(output.png[0]).parent.iterdir():
        if re.fullmatch(rf"figure1_{convention}_\d[\d.e-]*\.(pdf|png)", path.name):
            path.unlink()
    table = tables.load(snakemake.input.summary)
    for epsilon, pdf, png in zip(snakemake.params.epsilons, output.pdf, output.png, strict=True):
        plots.save(savings(table, convention, epsilon), [pdf, png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
