"""The learning table: each algorithm's queries, its certificate, and whether that held."""

import numpy as np
import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import tables, toolkit_shapes
from reporting.means import by_cell, mean
from reporting.runs import gather


def learning_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean queries and losses. Each algorithm is set against the EA that knows as much about the noise."""

    def summarise(cell: pd.DataFrame) -> Row:
        slack = 1e-9 * cell["target_loss"]
        # A bound that is not given is not broken. The floor is a lower bound for any prices, so also for these.
        broken = (
            (cell["true_loss"] > cell["certified_loss"] + slack)
            | (cell["true_welfare_loss"] > cell["welfare_gap"] + slack)
            | (cell["floor"] > cell["true_loss"] + slack)
        )
        is_certified = cell["certified_loss"].notna() | cell["welfare_gap"].notna()
        losses = {column: cell[column].mean(skipna=False) for column in ("certified_loss", "floor", "true_loss")}
        counts = {"markets": len(cell), "reached": np.nan, "covered": np.nan}
        if is_certified.any():
            counts |= {"reached": int(cell["reached"].sum()), "covered": int((is_certified & ~broken).sum())}
        welfare = {column: cell[column].mean(skipna=False) for column in ("welfare_gap", "true_welfare_loss")}
        labels = {column: cell[column].iloc[0] for column in ("prices", "knowledge", "generator")}
        labels |= {column: _extent(cell[column]) for column in ("buyers", "goods")}
        worst = {"worst_welfare_loss": cell["true_welfare_loss"].max()}
        return mean(cell, "queries") | losses | counts | {"ea_ratio": np.nan} | welfare | worst | labels

    table = by_cell(runs, keys := ["model", "noise", "algorithm", "target_loss"], summarise)
    baselines = table[keys].assign(algorithm=np.where(table["knowledge"] == "range", "ea", "ea_scale"))
    return table.assign(ea_ratio=baselines.merge(table, on=keys, how="left")["queries"] / table["queries"])


def _extent(sizes: "pd.Series[int]") -> int | str:
    return int(sizes.min()) if sizes.nunique() == 1 else f"{sizes.min()} to {sizes.max()}"


def main(snakemake: Snakemake) -> None:
    table = learning_table(gather(snakemake.input.runs, "learning", snakemake.params.folders))
    tables.write(table, snakemake.output, latex=toolkit_shapes.learning(table, snakemake.params.labels))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
