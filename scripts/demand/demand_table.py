"""The demand table: the queries and the efficiency of the demand learner and of the clock auction."""

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import tables, toolkit_layouts
from reporting.means import by_cell
from reporting.runs import gather


def demand_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean queries for each buyer, the most for any, and mean efficiencies."""
    return by_cell(runs, ["model", "algorithm", "noise"], _summarise)


def _summarise(cell: pd.DataFrame) -> Row:
    is_covered = cell["certified_efficiency"] <= cell["true_efficiency"] + 1e-9
    return {
        **dict(cell[["demand_queries", "value_queries"]].mean()),
        "busiest_buyer": int(cell["busiest_buyer"].max()),
        **dict(cell[["true_efficiency", "certified_efficiency"]].mean()),
        "markets": len(cell),
        "covered": int(is_covered.sum()),
    }


def main(snakemake: Snakemake) -> None:
    runs = gather(snakemake.input.runs, "demand", snakemake.params.folders)
    table = demand_table(runs)
    tables.write(table, snakemake.output, latex=toolkit_layouts.demand(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
