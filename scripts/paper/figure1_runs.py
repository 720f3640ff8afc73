"""List Figure 1's runs: a row for each convention, market and ε, with the samples that EAP saved."""

from plumbing.job import Snakemake, run
from reporting.runs import gather, write_runs

LABELS = ["convention", "distribution", "buyers", "goods", "noise_width", "market", "epsilon"]
FIGURES = ["reached_epsilon", "queries", "ea_queries", "ea_queries_to_match", "saving_pct"]


def main(snakemake: Snakemake) -> None:
    runs = gather(snakemake.input.estimates, "estimates", snakemake.params.folders)
    runs["saving_pct"] = 100 * (1 - runs["queries"] / runs["ea_queries_to_match"])  # EA at the ε that EAP reached.
    write_runs(runs[LABELS + FIGURES], snakemake.output.runs)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
