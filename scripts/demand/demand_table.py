"""The demand table: the questions and the efficiency of the demand learner and of the clock auction."""

import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import tables, toolkit_shapes
from reporting.means import by_cell
from reporting.runs import gather


def demand_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean questions for each buyer, the most for any, and mean efficiencies."""

    def summarise(cell: pd.DataFrame) -> Row:
        questions = dict(cell[["demand_queries", "value_queries"]].mean())
        questions["busiest_buyer"] = int(cell["busiest_buyer"].max())
        means = questions | dict(cell[["true_efficiency", "certified_efficiency"]].mean())
        covered = cell["certified_efficiency"] <= cell["true_efficiency"] + 1e-9
        return {**means, "markets": len(cell), "covered": int(covered.sum())}

    return by_cell(runs, ["model", "algorithm", "noise"], summarise)


def main(snakemake: Snakemake) -> None:
    runs = gather(snakemake.input.runs, "demand", snakemake.params.folders)
    table = demand_table(runs)
    tables.write(table, snakemake.output, latex=toolkit_shapes.demand(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
