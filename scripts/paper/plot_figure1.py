"""Draw Figure 1 for one convention, at every ε."""

import math
import re
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import title

_MARGIN_WIDTH = 0.9
"""The inches beside the panels, for the colour bar."""


def savings(table: pd.DataFrame, convention: str, epsilon: float) -> Figure:
    """Figure 1: a heat map of EAP's saving for each distribution."""
    cells = table[(table["convention"] == convention) & (table["epsilon"] == epsilon)]
    panels = list(cells.groupby("distribution", sort=False))

    # All sizes are in inches.
    panel_width = max(1.4, 0.3 * cells["goods"].nunique())
    panel_height = 0.55 + 0.28 * max(4, cells["buyers"].nunique())
    panels_that_fit = int((plots.WIDTH - _MARGIN_WIDTH) / panel_width + 1e-9)
    columns = max(1, min(len(panels), panels_that_fit))
    rows = math.ceil(len(panels) / columns)
    width = min(plots.WIDTH, max(3.2, panel_width * columns + _MARGIN_WIDTH))
    figure = Figure(figsize=(width, 0.3 + rows * panel_height), layout="constrained")

    # A saving is at most 100%, but has no lower limit.
    scale = TwoSlopeNorm(0, vmin=min(-100, cells["saving_pct"].min()), vmax=100)
    for k, (distribution, panel) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        _heat_map(axes, panel, scale)
        is_leftmost = k % columns == 0
        axes.set(title=title(str(distribution)), ylabel="buyers" if is_leftmost else "")
    figure.colorbar(axes.collections[0], ax=figure.axes, label="samples saved over EA\nat the ε reached (%)", pad=0.02)
    figure.suptitle(f"ε = {epsilon:g}, {convention} convention")
    return figure


def _heat_map(axes: Axes, panel: pd.DataFrame, scale: TwoSlopeNorm) -> None:
    matrix = panel.pivot(index="buyers", columns="goods", values="saving_pct")
    sns.heatmap(
        matrix,
        ax=axes,
        cmap="RdBu",
        norm=scale,
        cbar=False,
        linewidths=0.5,
        annot=True,
        fmt="z.0f",
        annot_kws={"size": 6.5},
        xticklabels=1,
        yticklabels=1,
    )
    axes.tick_params(length=0, labelrotation=0)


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
