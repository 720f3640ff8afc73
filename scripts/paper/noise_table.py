"""The value models at their usual noise and at a larger one, for the paper's claim that the errors scale with it."""

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import marks, paper_shapes, tables
from reporting.means import by_cell, mean
from reporting.runs import gather


def summarise(cell: pd.DataFrame) -> Row:
    """Every draw counts towards the saving."""
    row = mean(cell, "saving_pct") | mean(cell, "eap_epsilon") | mean(cell[cell["linear"]], "um_loss")
    return row | {"markets": len(cell)} | marks.counts(cell)


def noise_table(outcomes: pd.DataFrame, rule: str) -> pd.DataFrame:
    """A row for each model, noise width and ε, over the markets that ran at both widths."""
    runs = outcomes[(outcomes["prices"] == rule) & (outcomes["sampled_empty"] == outcomes["sampled_empty"].min())]
    values = runs.groupby("model").agg(
        pairs=("pairs", "mean"), mean_value=("mean_value", "mean"), top_value=("top_value", "max")
    )
    last_at_each_width = runs.groupby(["model", "noise_width"])["market"].transform("max")
    last_at_both = last_at_each_width.groupby(runs["model"]).transform("min")
    runs = runs[runs["market"] <= last_at_both]
    runs = runs.assign(saving_pct=100 * (1 - runs["queries"] / runs["ea_queries"]), eap_epsilon=runs["reached_epsilon"])
    table = by_cell(runs, ["model", "noise_width", "epsilon"], summarise)
    return marks.without_unused(table).join(values, on="model")


def main(snakemake: Snakemake) -> None:
    table = pd.DataFrame()  # Markets from files, and those without noise, are not run again.
    if snakemake.params.folders:
        outcomes = gather(snakemake.input.outcomes, "outcomes", snakemake.params.folders)
        table = noise_table(outcomes, snakemake.params.prices)
    tables.write(table, snakemake.output, latex=paper_shapes.noise(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
