"""Draw the efficiency of the demand learner and of the clock auction."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import DEMAND_ALGORITHMS, title


def demand_curves(table: pd.DataFrame) -> Figure:
    """True efficiency against the cap on a buyer's queries, for each model."""
    panels = list(table.groupby("model", sort=False))
    rows, columns = plots.grid(len(panels))
    figure = Figure(figsize=(plots.WIDTH, 0.5 + 1.8 * rows), layout="constrained")
    for k, (model, panel) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        for (algorithm, noise), points in panel.groupby(["algorithm", "noise"], sort=False):
            _curve(axes, points, str(algorithm), is_exact=noise == "exact")
        axes.set_title(title(str(model)))
        if k % columns == 0:
            axes.set_ylabel("true efficiency (%)")
        axes.grid(alpha=0.3)
        sns.despine(ax=axes)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel("cap on each buyer's queries", size=7.5)
    return figure


def _curve(axes: Axes, points: pd.DataFrame, algorithm: str, *, is_exact: bool) -> None:
    """Draw one algorithm's mean efficiency, inside its 95% interval."""
    colour = plots.COLOURS[0 if algorithm == "demand" else 1]
    query_limits = points["questions"]
    percent = 100 * points["true_efficiency"]
    half_width = 100 * points["true_efficiency_ci95"]
    low = (percent - half_width).clip(lower=0)
    high = (percent + half_width).clip(upper=100)
    axes.fill_between(query_limits, low, high, color=colour, alpha=0.15, linewidth=0)
    label = f"{DEMAND_ALGORITHMS[algorithm]}, {'exact' if is_exact else 'noisy'} values"
    axes.plot(query_limits, percent, "o-" if is_exact else "x--", color=colour, markersize=3, label=label)


def main(snakemake: Snakemake) -> None:
    figure = demand_curves(tables.load(snakemake.input.summary))
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
