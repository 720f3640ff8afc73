"""The value models at their usual noise and at a larger one, for the paper's claim that the errors scale with it."""

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import marks, paper_layouts, tables
from reporting.means import by_cell, mean
from reporting.runs import gather


def summarise(cell: pd.DataFrame) -> Row:
    """The means of one cell's runs. As in Table 2, `um_loss` covers only the markets that linear prices clear."""
    linear = cell[cell["linear"]]
    means = mean(cell, "saving_pct") | mean(cell, "eap_epsilon") | mean(linear, "um_loss")
    return means | {"markets": len(cell)} | marks.counts(cell)


def noise_table(outcomes: pd.DataFrame, rule: str) -> pd.DataFrame:
    """A row for each model, noise width and ε, over the markets that ran at both widths."""
    # A run has an outcome for each way to value the empty bundle. The value 0 is taken, if some convention uses it.
    sampled_empty = outcomes["sampled_empty"].min()
    runs = outcomes[(outcomes["prices"] == rule) & (outcomes["sampled_empty"] == sampled_empty)]
    model_statistics = runs.groupby("model").agg(
        pairs=("pairs", "mean"), mean_value=("mean_value", "mean"), top_value=("top_value", "max")
    )
    last_market_at_each_width = runs.groupby(["model", "noise_width"])["market"].transform("max")
    last_market_at_both = last_market_at_each_width.groupby(runs["model"]).transform("min")
    runs = runs[runs["market"] <= last_market_at_both]
    saving = 1 - runs["queries"] / runs["ea_queries"]  # Every draw counts.
    runs = runs.assign(saving_pct=100 * saving, eap_epsilon=runs["reached_epsilon"])
    table = by_cell(runs, ["model", "noise_width", "epsilon"], summarise)
    return marks.without_unused(table).join(model_statistics, on="model")


def main(snakemake: Snakemake) -> None:
    table = pd.DataFrame()  # Markets from files, and those without noise, are not run again.
    if snakemake.params.folders:
        outcomes = gather(snakemake.input.outcomes, "outcomes", snakemake.params.folders)
        table = noise_table(outcomes, snakemake.params.prices)
    tables.write(table, snakemake.output, latex=paper_layouts.noise(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
