"""The numbers of the demand figure."""

import pandas as pd

from plumbing.job import Snakemake, run
from reporting import tables, toolkit_layouts
from reporting.means import by_cell, mean
from reporting.runs import gather


def demand_curves(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean true efficiency under each cap on a buyer's queries. The column `questions` holds the cap."""
    points = runs.explode("curve")
    caps = [cap for cap, _ in points["curve"]]
    efficiencies = [efficiency for _, efficiency in points["curve"]]
    points = points.assign(questions=caps, true_efficiency=efficiencies)
    return by_cell(points, ["model", "algorithm", "noise", "questions"], lambda cell: mean(cell, "true_efficiency"))


def main(snakemake: Snakemake) -> None:
    runs = gather(snakemake.input.runs, "demand", snakemake.params.folders)
    table = demand_curves(runs)
    tables.write(table, snakemake.output, latex=toolkit_layouts.demand_curves(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
