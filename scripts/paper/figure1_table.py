"""The numbers of Figure 1: the mean share of samples that EAP saves over EA, pooled over noise widths."""

import pandas as pd

from plumbing.job import Snakemake, run
from reporting import paper_layouts, tables
from reporting.means import by_cell, pooled_mean
from reporting.runs import read_runs


def figure1_table(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each convention, distribution, size and ε."""
    keys = ["convention", "distribution", "buyers", "goods", "epsilon"]
    return by_cell(runs, keys, lambda cell: pooled_mean(cell, "saving_pct"))


def main(snakemake: Snakemake) -> None:
    table = figure1_table(read_runs(snakemake.input.runs))
    tables.write(table, snakemake.output, latex=paper_layouts.figure1(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
