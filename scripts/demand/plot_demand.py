"""Draw the efficiency of the demand learner and of the clock auction."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from plumbing.job import Snakemake, run
from reporting import plots, tables
from reporting.glossary import title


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
                color=plots.COLOURS[0 if is_ours else 1],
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


def main(snakemake: Snakemake) -> None:
    figure = demand_curves(tables.load(snakemake.input.summary))
    plots.save(figure, [snakemake.output.pdf, snakemake.output.png])


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
