"""List a sweep's runs, and the rounds of each."""

from experiments.estimates import round_rows
from plumbing.job import Snakemake, run
from reporting.runs import SWEEP_SETTINGS, gather, write_runs

RUN = ["model", "market", "epsilon"]
SIZES = ["buyers", "goods", "pairs"]
COSTS = ["queries", "ea_queries", "reached_epsilon"]
LOSSES = ["um_loss", "certified_loss", "welfare_loss", "linear"]
PRUNING = ["wrongly_pruned", "unsound_bounds", "submarkets", "seconds"]
ROUND = ["round", "samples", "active", "delta", "reached_epsilon", "submarkets"]


def main(snakemake: Snakemake) -> None:
    runs = gather(snakemake.input.outcomes, "outcomes", snakemake.params.folders)
    write_runs(runs[["variant", *SWEEP_SETTINGS, *RUN, *SIZES, *COSTS, *LOSSES, *PRUNING]], snakemake.output.runs)
    rounds = gather(snakemake.input.estimates, "estimates", snakemake.params.estimates, rows_of=round_rows)
    write_runs(rounds[["variant", *RUN, *ROUND]], snakemake.output.rounds)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
