"""The figures."""

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from noisy_markets.archive import atomic
from reporting.glossary import DISTRIBUTIONS, market_name, noise_name, title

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
_MARKERS = "osD^v*XphP<>d"
_COLOURS = [sns.color_palette("colorblind")[k] for k in (0, 1, 2, 3, 4, 9, 5, 7)]
_COLOURS += [to_rgb(name) for name in ("black", "crimson", "indigo", "olive", "maroon", "navy")]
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
_Styles = dict[str, dict[str, Any]]
"""How to draw the line of each name."""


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


def learning_curves(table: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """Queries against the certified loss above the floor, for each model and noise. `labels` names each algorithm."""
    panels, styles = list(table.groupby(["model", "noise"], sort=False)), _styles(labels)
    shown = [name for name in labels if name in set(table["algorithm"])]
    columns = min(4, len(panels))
    rows, legend_rows = -(-len(panels) // columns), -(-len(shown) // _LEGEND_COLUMNS)
    figure = Figure(figsize=(max(3.4 * columns, 13), 3.9 * rows + 0.9 + 0.2 * legend_rows), layout="constrained")
    lines = {}
    for k, ((model, noise), panel) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        for name, runs in panel.groupby("algorithm", sort=False):
            lines[name] = _learning_curve(axes, runs, styles[str(name)])
        _make_logarithmic(axes)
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


def demand_curves(table: pd.DataFrame) -> Figure:
    """True efficiency against the cap on a buyer's questions, for each model."""
    panels = list(table.groupby("model", sort=False))
    figure = Figure(figsize=(max(3.3 * len(panels), 11), 4.2), layout="constrained")
    for k, (model, panel) in enumerate(panels):
        axes = figure.add_subplot(1, len(panels), k + 1)
        for (algorithm, noise), line in panel.groupby(["algorithm", "noise"], sort=False):
            is_ours, is_exact = algorithm == "demand", noise == "exact"
            axes.plot(
                line["questions"],
                100 * line["true_efficiency"],
                "o-" if is_exact else "x--",
                color=_COLOURS[0 if is_ours else 1],
                markersize=4,
                label=f"{'learner' if is_ours else 'clock auction'}, {'exact' if is_exact else 'noisy'} values",
            )
        axes.set(
            title=title(str(model)), xlabel="cap on each buyer's questions", ylabel="" if k else "true efficiency (%)"
        )
        axes.grid(alpha=0.3)
        sns.despine(ax=axes)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel(
        "Means over markets. Each point is a new run under that cap, where demand and value questions count alike.",
        size=9,
    )
    return figure


def scaling_curves(table: pd.DataFrame) -> Figure:
    """Time and memory against size for each solver. A ring marks the automatic choice."""
    figure, styles = Figure(figsize=(13.2, 6.4), layout="constrained"), _styles(_SOLVERS)
    for k, (series, label) in enumerate(_SERIES.items()):
        panel = table[(table["series"] == series) & table["finished"]]
        for row, (column, name) in enumerate((("seconds", "seconds"), ("megabytes", "peak memory (MB)"))):
            axes = figure.add_subplot(2, len(_SERIES), row * len(_SERIES) + k + 1)
            for solver, line in panel.groupby("solver", sort=False):
                axes.plot(line["size"], line[column], **styles[str(solver)])
            _make_logarithmic(axes)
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


def save(figure: Figure, paths: Sequence[Path]) -> None:
    """Write PDF or PNG by suffix, without a date, so that equal data give equal files."""
    for path in paths:
        with atomic(path) as draft:
            figure.savefig(draft, dpi=130, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)


def _styles(names: Collection[str]) -> _Styles:
    """A colour of its own for each name, however many there are, and a marker."""
    colours = [*_COLOURS, *sns.color_palette("husl", max(len(names) - len(_COLOURS), 1))]
    markers = cycle(_MARKERS)
    return {name: {"color": colours[k], "marker": next(markers), "markersize": 5} for k, name in enumerate(names)}


def _span_a_decade(axes: Axes) -> None:
    """Widen a logarithmic x axis. In less than a decade, matplotlib uses its own ticks, whose labels collide."""
    low, high = axes.get_xlim()
    if high < 10 * low:
        margin = (10 * low / high) ** 0.5
        axes.set_xlim(low / margin, high * margin)


def _make_logarithmic(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter=StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    sns.despine(ax=axes)
