"""Table 2: the samples of EA and EAP on the value models, the ε that EAP reached, and its UM loss."""

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import shapes, tables
from reporting.means import by_cell, mean
from reporting.runs import read_runs


def summarise(cell: pd.DataFrame) -> Row:
    """As in the paper, `um_loss` covers only the markets that linear prices clear."""
    linear = cell[cell["linear"]]
    nonlinear = cell[~cell["linear"]]
    row = mean(cell, "ea_millions") | mean(cell, "eap_millions") | mean(cell, "eap_epsilon")
    row |= mean(linear, "um_loss") | mean(linear, "certified_loss")
    row |= {"markets": len(cell), "linear_markets": len(linear), "nonlinear_markets": len(nonlinear)}
    for column in cell.filter(like="nonlinear_loss_").columns:
        row |= mean(nonlinear, column)
    return row


def main(snakemake: Snakemake) -> None:
    runs = read_runs(snakemake.input.runs)
    table = by_cell(runs, ["convention", "pruning", "model", "epsilon"], summarise)
    latex = shapes.table2(table, first_pruning_only=True)
    tables.write(table, snakemake.output, latex=latex, page=shapes.table2(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
