"""Table 2: the samples of EA and EAP on the value models, the ε that EAP reached, and its UM loss."""

import math
from collections.abc import Sequence

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import marks, paper_layouts, tables
from reporting.means import by_cell, mean
from reporting.runs import read_runs

KEYS = ["convention", "pruning", "model", "epsilon"]


def summarise(cell: pd.DataFrame) -> Row:
    """The means of one cell's runs. As in the paper, `um_loss` covers only the markets that linear prices clear."""
    linear = cell[cell["linear"]]
    nonlinear = cell[~cell["linear"]]
    row = mean(cell, "ea_millions") | mean(cell, "eap_millions") | mean(cell, "eap_epsilon")
    row |= mean(linear, "um_loss") | mean(linear, "certified_loss")
    row |= {"markets": len(cell), "linear_markets": len(linear), "nonlinear_markets": len(nonlinear)}
    for column in cell.filter(like="nonlinear_loss_").columns:
        row |= mean(nonlinear, column)
    return row | marks.counts(cell)


def table2(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each convention, pruning, model and ε. A count behind a footnote is kept only if it is not all 0."""
    return marks.without_unused(by_cell(runs, KEYS, summarise))


def by_price_rule(runs: pd.DataFrame, rules: Sequence[str]) -> pd.DataFrame:
    """The UM loss under each price rule, in the markets that linear prices clear and in the others.

    The runs' certified loss is that of the first rule alone, so it is left out.
    """

    def losses(cell: pd.DataFrame) -> Row:
        linear = cell[cell["linear"]]
        nonlinear = cell[~cell["linear"]]
        row = mean(linear, "um_loss") | mean(nonlinear.assign(nonlinear_loss=nonlinear["um_loss"]), "nonlinear_loss")
        return row | {"linear_markets": len(linear), "nonlinear_markets": len(nonlinear)} | marks.counts(cell)

    priced = [runs.assign(prices=rule, um_loss=runs[f"um_loss_{rule.replace('-', '_')}"]) for rule in rules]
    table = by_cell(pd.concat(priced).assign(certified_loss=math.nan), [*KEYS, "prices"], losses)
    return marks.without_unused(table)


def main(snakemake: Snakemake) -> None:
    runs = read_runs(snakemake.input.runs)
    runs["reached_epsilon"] = runs["eap_epsilon"]
    output = snakemake.output
    rules = snakemake.params.prices

    table = table2(runs)
    layout = paper_layouts.table2(table, rules, runs[["pruning", "model", "bound"]].drop_duplicates())
    tables.write(table, [*output.tables, output.page, output.summary], latex=layout, page=layout)

    table = by_price_rule(runs, rules)
    layout = paper_layouts.table2_prices(table)
    tables.write(table, [*output.by_price_rule, output.by_price_rule_page], latex=layout, page=layout)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
