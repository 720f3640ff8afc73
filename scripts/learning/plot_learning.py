"""Draw each algorithm's queries against the loss that it certified."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import market_name, noise_name

_LEGEND_COLUMNS = 5
_LABEL_WIDTH = 32
_LEARNING_NOTE = (
    "Means over markets, one point for each target. The loss is the most that a buyer would gain by choosing freely, "
    "and the floor the part of it that no capped prices avoid.\nSolid lines use those: prices per good, within each "
    "winner's estimate. Dashed lines use bundle prices, which have no floor.\n"
    "An algorithm that is not told the noise scale is told only the answers' range."
)
_UNCERTIFIED_NOTE = "\nHollow points have no certificate, and stand at their true loss, with any floor in it."
_BROKEN_NOTE = "\nA red ring marks a point whose certificate was false, or missing, in some of the markets."


def learning_curves(table: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """Queries against the certified loss above the floor, for each model and noise. `labels` names each algorithm."""
    panels, styles = list(table.groupby(["model", "noise"], sort=False)), plots.styles(labels)
    shown = [name for name in labels if name in set(table["algorithm"])]
    columns = min(4, len(panels))
    rows, legend_rows = -(-len(panels) // columns), -(-len(shown) // _LEGEND_COLUMNS)
    figure = Figure(figsize=(max(3.4 * columns, 13), 3.9 * rows + 0.9 + 0.2 * legend_rows), layout="constrained")
    lines = {}
    for k, ((model, noise), panel) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        for name, runs in panel.groupby("algorithm", sort=False):
            lines[name] = _learning_curve(axes, runs, styles[str(name)])
        plots.make_logarithmic(axes)
        _span_a_decade(axes)
        first = panel.iloc[0]
        sizes = f"{first['buyers']} buyers, {first['goods']} goods\n{noise_name(str(noise))}"
        axes.set_title(f"{market_name(str(model), first['generator'])}\n{sizes}", size=9.5)
        axes.set(xlabel="certified loss above the floor", ylabel="" if k % columns else "answers")
    note = _LEARNING_NOTE
    if table["certified_loss"].isna().any():
        note += _UNCERTIFIED_NOTE
    if (table["covered"] < table["markets"]).any():
        note += _BROKEN_NOTE
    figure.supxlabel(note, size=9)
    texts = [fill(labels[name], _LABEL_WIDTH).replace("$", r"\$") for name in shown]
    handles = [lines[name] for name in shown]
    figure.legend(handles, texts, loc="outside upper center", ncols=_LEGEND_COLUMNS, frameon=False)
    return figure


def _learning_curve(axes: Axes, runs: pd.DataFrame, style: Mapping[str, Any]) -> Line2D:
    """One algorithm in one panel. A log axis has no place for 0, so no figure is drawn below a least one."""
    is_certified = runs["certified_loss"].notna().all()
    loss = runs["certified_loss"] - runs["floor"].fillna(0) if is_certified else runs["true_loss"]
    loss, answers = loss.clip(lower=runs["target_loss"] / 100), runs["queries"].clip(lower=1)
    is_broken = runs["covered"] < runs["markets"]
    if is_broken.any():
        axes.scatter(loss[is_broken], answers[is_broken], s=150, facecolors="none", edgecolors="red", zorder=3)
    [line] = axes.plot(
        loss,
        answers,
        linestyle="--" if runs["prices"].iloc[0] == "bundle" else "-",
        fillstyle="full" if is_certified else "none",
        **style,
    )
    return line


def _span_a_decade(axes: Axes) -> None:
    """Widen a logarithmic x axis. In less than a decade, matplotlib uses its own ticks, whose labels collide."""
    low, high = axes.get_xlim()
    if high < 10 * low:
        margin = (10 * low / high) ** 0.5
        axes.set_xlim(low / margin, high * margin)


def main(snakemake: Snakemake) -> None:
    figure = learning_curves(tables.load(snakemake.input.summary), snakemake.params.labels)
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
