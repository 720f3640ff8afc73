"""List Table 1's runs: a row for each convention, market, ε and price rule."""

import pandas as pd

from experiments.outcomes import LOSS_COLUMNS
from plumbing.job import Snakemake, run
from reporting.runs import gather, write_runs

COLUMNS = ["convention", "distribution", "buyers", "goods", "noise_width", "market", "epsilon", "prices", "um_loss"]


def main(snakemake: Snakemake) -> None:
    outcomes = gather(snakemake.input.outcomes, "outcomes", snakemake.params.folders)
    runs = []
    for convention, rows in outcomes.groupby("convention", sort=False):
        scored_in, walk_away = snakemake.params.loss_by_convention[convention]
        loss_column = LOSS_COLUMNS[scored_in, walk_away]
        runs.append(rows.assign(um_loss=rows[loss_column]))
    write_runs(pd.concat(runs)[COLUMNS], snakemake.output.runs)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
