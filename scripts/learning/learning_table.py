"""The learning table: each algorithm's queries, its certificate, and whether that held."""

import numpy as np
import pandas as pd

from experiments import Row
from plumbing.job import Snakemake, run
from reporting import tables, toolkit_layouts
from reporting.means import by_cell, mean
from reporting.runs import gather

KEYS = ["model", "noise", "algorithm", "target_loss"]


def learning_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean queries and losses. Each algorithm is compared with the EA that knows as much about the noise."""
    table = by_cell(runs, KEYS, _summarise)
    baseline_keys = table[KEYS].assign(algorithm=np.where(table["knowledge"] == "range", "ea", "ea_scale"))
    baselines = baseline_keys.merge(table, on=KEYS, how="left")
    return table.assign(ea_ratio=baselines["queries"] / table["queries"])


def _summarise(cell: pd.DataFrame) -> Row:
    """One row of the table. The mean of a certified figure is blank unless every run gave that figure."""
    return {
        **mean(cell, "queries"),
        "certified_loss": cell["certified_loss"].mean(skipna=False),
        "floor": cell["floor"].mean(skipna=False),
        "true_loss": cell["true_loss"].mean(skipna=False),
        "markets": len(cell),
        **_certificate_counts(cell),
        "ea_ratio": np.nan,  # It needs the other rows. This keeps its place among the columns.
        "welfare_gap": cell["welfare_gap"].mean(skipna=False),
        "true_welfare_loss": cell["true_welfare_loss"].mean(skipna=False),
        "worst_welfare_loss": cell["true_welfare_loss"].max(),
        "prices": cell["prices"].iloc[0],
        "knowledge": cell["knowledge"].iloc[0],
        "generator": cell["generator"].iloc[0],
        "buyers": _extent(cell["buyers"]),
        "goods": _extent(cell["goods"]),
    }


def _certificate_counts(cell: pd.DataFrame) -> Row:
    """In how many markets the certificate met the target, and in how many it was true."""
    is_certified = cell["certified_loss"].notna() | cell["welfare_gap"].notna()
    if not is_certified.any():
        return {"reached": np.nan, "covered": np.nan}
    tolerance = 1e-9 * cell["target_loss"]
    # A bound that is not given is not broken. The floor bounds the UM loss of any linear prices from below.
    is_broken = (
        (cell["true_loss"] > cell["certified_loss"] + tolerance)
        | (cell["true_welfare_loss"] > cell["welfare_gap"] + tolerance)
        | (cell["floor"] > cell["true_loss"] + tolerance)
    )
    return {"reached": int(cell["reached"].sum()), "covered": int((is_certified & ~is_broken).sum())}


def _extent(sizes: "pd.Series[int]") -> int | str:
    """The size that all the markets share, or else the least and the most."""
    return int(sizes.min()) if sizes.nunique() == 1 else f"{sizes.min()} to {sizes.max()}"


def main(snakemake: Snakemake) -> None:
    table = learning_table(gather(snakemake.input.runs, "learning", snakemake.params.folders))
    tables.write(table, snakemake.output, latex=toolkit_layouts.learning(table, snakemake.params.labels))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
