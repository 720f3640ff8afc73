"""List Table 2's runs: a row for each convention, pruning, market and ε."""

from collections.abc import Mapping, Sequence

import pandas as pd

from plumbing.job import Snakemake, run
from reporting.runs import gather, write_runs

KEYS = ["convention", "pruning", "model", "market", "epsilon"]
SIZES = ["buyers", "goods", "pairs", "noise_width"]
COSTS = ["ea_queries", "queries", "kept_queries", "ea_millions", "eap_millions", "eap_epsilon"]
LOSSES = ["linear", "um_loss", "certified_loss"]
PRUNING = ["bound", "welfare_loss", "wrongly_pruned", "unsound_bounds", "submarkets"]


def table2_runs(
    outcomes: pd.DataFrame, rules: Sequence[str], every_draw: Mapping[str, bool], sampled_empty: Mapping[str, bool]
) -> pd.DataFrame:
    """A row for each run. `um_loss` is at the first rule's prices, and each rule has a column of losses too.

    `every_draw` and `sampled_empty` give those settings of each convention.
    """
    outcomes = outcomes[outcomes["sampled_empty"] == outcomes["convention"].map(sampled_empty)]
    runs = outcomes[outcomes["prices"] == rules[0]]
    counted_queries = runs["queries"].where(runs["convention"].map(every_draw), runs["kept_queries"])
    runs = runs.assign(
        ea_millions=runs["ea_queries"] / 1e6,
        eap_millions=counted_queries / 1e6,
        eap_epsilon=runs["reached_epsilon"],
        certified_loss=runs["certified_loss"].where(runs["linear"]),
    )
    runs = runs[KEYS + SIZES + COSTS + LOSSES + PRUNING]
    for rule in rules:
        name = rule.replace("-", "_")
        losses = outcomes[outcomes["prices"] == rule].set_index(KEYS)["um_loss"]
        runs = runs.join(losses.rename(f"um_loss_{name}"), on=KEYS)
        runs[f"nonlinear_loss_{name}"] = runs[f"um_loss_{name}"].mask(runs["linear"])
    return runs


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    outcomes = gather(snakemake.input.outcomes, "outcomes", params.folders)
    write_runs(table2_runs(outcomes, params.prices, params.every_draw, params.sampled_empty), snakemake.output.runs)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
