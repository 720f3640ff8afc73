"""What the figures share: their size, their colours, their logarithmic axes, and how they are saved."""

import math
from collections.abc import Collection, Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from noisy_markets.archive import PathLike, atomic

WIDTH = 6.5
"""Inches: the text of a letter page with margins of one inch. The fonts below are for that size."""
matplotlib.rcParams.update(
    {
        "pdf.fonttype": 42,  # TrueType. Publishers refuse the default, Type 3.
        "font.size": 7.5,
        "axes.titlesize": 8,
        "figure.titlesize": 8.5,
        "xtick.labelsize": 7,
        "ytick.labelsize": 7,
        "legend.fontsize": 7,
        "axes.linewidth": 0.6,
        "grid.linewidth": 0.5,
        "lines.linewidth": 1,
    }
)

_MARKERS = "osD^v<>phd*XP"
# The palette for colour-blind readers, without its pale pink and its yellow, and then some dark colours.
COLOURS = [sns.color_palette("colorblind")[k] for k in (0, 1, 2, 3, 4, 9, 5, 7)]
COLOURS += [to_rgb(name) for name in ("black", "crimson", "indigo", "olive", "maroon", "navy")]


def save(figure: Figure, paths: Iterable[PathLike]) -> None:
    """Write PDF or PNG by suffix, without a date, so that equal data give equal files."""
    for path in map(Path, paths):
        with atomic(path) as draft:
            figure.savefig(draft, dpi=200, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)


def grid(panels: int) -> tuple[int, int]:
    """Rows and columns for some panels: at most four side by side, in rows that are about equally full."""
    rows = math.ceil(panels / 4)
    return rows, math.ceil(panels / rows)


def styles(names: Collection[str]) -> dict[str, dict[str, Any]]:
    """A colour of its own for each name, however many there are, and a marker."""
    missing = len(names) - len(COLOURS)
    colours = [*COLOURS, *sns.color_palette("husl", max(missing, 1))]
    return {
        name: {"color": colour, "marker": marker, "markersize": 3.5}
        for name, colour, marker in zip(names, colours, cycle(_MARKERS), strict=False)
    }


def legend_marker(size: float, colour: str, **style: Any) -> Line2D:
    """A hollow circle, for a legend."""
    return Line2D(
        [], [], linestyle="", marker="o", markersize=size, markerfacecolor="none", markeredgecolor=colour, **style
    )


def make_logarithmic(axes: Axes) -> None:
    """Make both axes logarithmic, with ticks at 1 and 3."""
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter=StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    sns.despine(ax=axes)
