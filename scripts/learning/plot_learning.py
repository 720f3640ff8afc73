"""Draw each algorithm's queries against the loss that it certified."""

import math
from collections.abc import Mapping
from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import market_name, noise_name

_LEGEND_COLUMNS = 3
_LABEL_WIDTH = 36


def learning_curves(table: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """Samples against the certified loss above the floor, for each model and noise. `labels` names each algorithm.

    The floor is the certificate's lower bound on the UM loss of linear prices.
    """
    panels = list(table.groupby(["model", "noise"], sort=False))
    styles = plots.styles(labels)
    shown = [name for name in labels if name in set(table["algorithm"])]
    mark_legend = _mark_legend(table)
    rows, columns = plots.grid(len(panels))
    legend_rows = math.ceil((len(shown) + len(mark_legend)) / _LEGEND_COLUMNS)
    figure = Figure(figsize=(plots.WIDTH, 2.3 * rows + 0.3 + 0.15 * legend_rows), layout="constrained")
    lines = {}
    for k, ((model, noise), panel) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        for name, runs in panel.groupby("algorithm", sort=False):
            lines[name] = _learning_curve(axes, runs, styles[str(name)])
        plots.make_logarithmic(axes)
        _space_the_ticks(axes)
        first = panel.iloc[0]
        sizes = f"{first['buyers']} buyers, {first['goods']} goods\n{noise_name(str(noise))}"
        axes.set_title(f"{market_name(str(model), first['generator'])}\n{sizes}", size=7)
        if k % columns == 0:
            axes.set_ylabel("samples")
    figure.supxlabel("certified loss above the floor", size=7.5)
    texts = [fill(labels[name], _LABEL_WIDTH).replace("$", r"\$") for name in shown]  # A $ would start mathtext.
    handles = [*(lines[name] for name in shown), *mark_legend.values()]
    figure.legend(handles, [*texts, *mark_legend], loc="outside upper center", ncols=_LEGEND_COLUMNS, frameon=False)
    return figure


def _mark_legend(table: pd.DataFrame) -> dict[str, Line2D]:
    """The legend's entries for the marks that the figure has."""
    mark_legend = {}
    if (table["prices"] == "bundle").any():
        mark_legend["dashed: bundle prices, with no floor"] = Line2D([], [], color="grey", linestyle="--")
    if table["certified_loss"].isna().any():
        mark_legend["hollow: true loss, no certificate"] = plots.legend_marker(3.5, "grey")
    if (table["covered"] < table["markets"]).any():
        mark_legend["certificate false or missing in a market"] = plots.legend_marker(8, "red")
    return mark_legend


def _learning_curve(axes: Axes, runs: pd.DataFrame, style: Mapping[str, Any]) -> Line2D:
    """Draw one algorithm in one panel, with a red ring wherever its certificate did not always hold."""
    is_certified = runs["certified_loss"].notna().all()
    loss = runs["certified_loss"] - runs["floor"].fillna(0) if is_certified else runs["true_loss"]
    # A logarithmic axis has no place for 0, so a loss is drawn at no less than a hundredth of its target.
    loss = loss.clip(lower=runs["target_loss"] / 100)
    samples = runs["queries"].clip(lower=1)
    is_broken = runs["covered"] < runs["markets"]  # `covered` counts the markets whose certificate held.
    if is_broken.any():
        axes.scatter(loss[is_broken], samples[is_broken], s=64, facecolors="none", edgecolors="red", zorder=3)
    half_width = runs["queries_ci95"].fillna(0)
    axes.vlines(loss, samples - half_width, samples + half_width, style["color"], linewidth=0.7)
    [line] = axes.plot(
        loss,
        samples,
        linestyle="--" if runs["prices"].iloc[0] == "bundle" else "-",
        fillstyle="full" if is_certified else "none",
        **style,
    )
    return line


def _space_the_ticks(axes: Axes) -> None:
    """Keep the labels of a logarithmic x axis apart. In less than a decade, matplotlib would use its own ticks."""
    low, high = axes.get_xlim()
    if high < 10 * low:
        margin = (10 * low / high) ** 0.5
        axes.set_xlim(low / margin, high * margin)
    elif high > 100 * low:
        axes.xaxis.set_major_locator(LogLocator(numticks=4))


def main(snakemake: Snakemake) -> None:
    figure = learning_curves(tables.load(snakemake.input.summary), snakemake.params.labels)
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
