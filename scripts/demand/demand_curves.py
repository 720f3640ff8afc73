"""The numbers of the demand figure."""

import pandas as pd

from plumbing.job import Snakemake, run
from reporting import tables, toolkit_shapes
from reporting.means import by_cell, mean
from reporting.runs import gather


def demand_curves(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean true efficiency under each cap on a buyer's questions."""
    points = runs.explode("curve")
    points = points.assign(
        questions=[point[0] for point in points["curve"]], true_efficiency=[point[1] for point in points["curve"]]
    )
    return by_cell(
        points,
        ["model", "algorithm", "noise", "questions"],
        lambda cell: mean(cell, "true_efficiency"),
    )


def main(snakemake: Snakemake) -> None:
    runs = gather(snakemake.input.runs, "demand", snakemake.params.folders)
    table = demand_curves(runs)
    tables.write(table, snakemake.output, latex=toolkit_shapes.demand_curves(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
