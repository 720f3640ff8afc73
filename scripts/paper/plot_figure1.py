"""Draw Figure 1 for one convention, at every ε."""

import re
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import title


def savings(table: pd.DataFrame, convention: str, epsilon: float) -> Figure:
    """Figure 1: a heat map of EAP's saving for each distribution. A saving is at most 100%, but a loss has no limit."""
    cells = table[(table["convention"] == convention) & (table["epsilon"] == epsilon)]
    panels = list(cells.groupby("distribution", sort=False))
    panel_width = max(1.4, 0.3 * cells["goods"].nunique())
    columns = max(1, min(len(panels), int((plots.WIDTH - 0.9) / panel_width + 1e-9)))
    rows = -(-len(panels) // columns)
    width = min(plots.WIDTH, max(3.2, panel_width * columns + 0.9))
    height = 0.3 + rows * (0.55 + 0.28 * max(4, cells["buyers"].nunique()))
    figure = Figure(figsize=(width, height), layout="constrained")
    scale = TwoSlopeNorm(0, vmin=min(-100, cells["saving_pct"].min()), vmax=100)
    for k, (distribution, panel) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        matrix = panel.pivot(index="buyers", columns="goods", values="saving_pct")
        looks = {"cmap": "RdBu", "norm": scale, "linewidths": 0.5, "annot_kws": {"size": 6.5}}
        sns.heatmap(matrix, annot=True, fmt="z.0f", cbar=False, ax=axes, xticklabels=1, yticklabels=1, **looks)
        axes.tick_params(length=0, labelrotation=0)
        axes.set(title=title(str(distribution)), ylabel="" if k % columns else "buyers")
    figure.colorbar(axes.collections[0], ax=figure.axes, label="samples saved over EA\nat the ε reached (%)", pad=0.02)
    figure.suptitle(f"ε = {epsilon:g}, {convention} convention")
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
