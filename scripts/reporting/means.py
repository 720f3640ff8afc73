"""Means over runs, with 95% intervals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from experiments import Row


def by_cell(runs: pd.DataFrame, keys: list[str], summarise: Callable[[pd.DataFrame], Row]) -> pd.DataFrame:
    """One row for the runs that share their `keys`, with names in the config's order and numbers rising."""
    cells = runs.groupby(keys, sort=False)
    table = pd.DataFrame([dict(zip(keys, key, strict=True)) | summarise(cell) for key, cell in cells])

    def rank(column: "pd.Series[Any]") -> "pd.Series[Any]":
        return column if pd.api.types.is_numeric_dtype(column) else pd.Series(pd.factorize(column)[0])

    return table.sort_values(keys, key=rank, ignore_index=True)


def pooled_mean(cell: pd.DataFrame, column: str) -> Row:
    """Sizes and noise widths are fixed by design, so one replicate is the mean over one market of each."""
    return mean(cell.groupby("market")[[column]].mean(), column) | {"runs": len(cell)}


def mean(cell: pd.DataFrame, column: str) -> Row:
    """The mean of independent runs, and its 95% half-width."""
    values = cell[column].to_numpy(dtype=float)
    count = len(values)
    half_width = stdtrit(count - 1, 0.975) * (values - values[0]).std(ddof=1) / count**0.5 if count > 1 else np.nan
    return {column: values.mean() if count else np.nan, f"{column}_ci95": half_width}
