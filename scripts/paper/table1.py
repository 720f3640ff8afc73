"""Table 1: EA's mean UM loss, pooled over sizes and noise widths."""

import pandas as pd

from plumbing.job import Snakemake, run
from reporting import paper_layouts, tables
from reporting.means import by_cell, pooled_mean
from reporting.runs import read_runs


def table1(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each convention, distribution, ε and price rule."""
    keys = ["convention", "distribution", "epsilon", "prices"]
    return by_cell(runs, keys, lambda cell: pooled_mean(cell, "um_loss"))


def main(snakemake: Snakemake) -> None:
    table = table1(read_runs(snakemake.input.runs))
    layout = paper_layouts.table1(table, snakemake.params.truncated)
    tables.write(table, snakemake.output, latex=layout, page=layout)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
