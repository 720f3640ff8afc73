"""Tables with a row for each run: gathered from a stage's batches, and kept as CSV."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd

from experiments import Row
from noisy_markets import archive

SWEEP_SETTINGS = [
    "schedule",
    "delta_split",
    "bound",
    "budgets",
    "noise",
    "noise_width",
    "max_value",
    "parameters",
    "prices",
]
_LABELS = ("convention", "distribution", "model", "pruning", "prices", "variant")


def gather(
    batches: Sequence[str],
    kind: str,
    folders: Sequence[tuple[str, Row]],
    rows_of: Callable[[archive.Record], Iterable[Row]] = lambda record: record.fields["rows"],
) -> pd.DataFrame:
    """The rows of every batch, once for each set of labels that `folders` gives the batch's folder."""
    rows_by_folder: dict[str, list[Row]] = {}
    for batch in batches:
        parent = Path(batch).parent
        folder = f"{parent.parent.name}/{parent.name}"  # Such as gsvm/eap.exact.
        rows = rows_by_folder.setdefault(folder, [])
        for record in archive.read(batch, kind, arrays=False):
            rows.extend(rows_of(record))
    frames = {folder: pd.DataFrame(rows) for folder, rows in rows_by_folder.items()}
    return pd.concat([frames[folder].assign(**labels) for folder, labels in folders], ignore_index=True)


def write_runs(runs: pd.DataFrame, path: str) -> None:
    """Write CSV with every digit, so that no rounding comes before the means."""
    with archive.atomic(path) as draft:
        runs.to_csv(draft, index=False, lineterminator="\n")


def read_runs(path: str) -> pd.DataFrame:
    """Read what `write_runs` wrote. A name such as NA stays a name."""
    return pd.read_csv(path, dtype=dict.fromkeys(_LABELS, str), keep_default_na=False, na_values=[""])
