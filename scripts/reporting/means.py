"""Means over runs, with 95% intervals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from experiments import Row


def by_cell(runs: pd.DataFrame, keys: list[str], summarise: Callable[[pd.DataFrame], Row]) -> pd.DataFrame:
    """One row for each cell of the experiment: the runs that share their `keys`.

    The rows are sorted by the keys, with names in the config's order and numbers rising.
    """
    rows = []
    for key_values, cell in runs.groupby(keys, sort=False):
        labels = dict(zip(keys, key_values, strict=True))
        rows.append(labels | summarise(cell))
    return pd.DataFrame(rows).sort_values(keys, key=_sort_key, ignore_index=True)


def _sort_key(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Numbers sort by their value, and names by their first appearance."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    codes, _ = pd.factorize(column)
    return pd.Series(codes)


def pooled_mean(cell: pd.DataFrame, column: str) -> Row:
    """The mean over several sizes and noise widths, with its interval and the number of runs.

    Sizes and widths are fixed by design. So one replicate is the mean over the markets that share a number.
    """
    replicates = cell.groupby("market")[[column]].mean()
    return mean(replicates, column) | {"runs": len(cell)}


def mean(cell: pd.DataFrame, column: str) -> Row:
    """The mean of n independent runs, and the half-width t·s/√n of its 95% Student's t interval."""
    values = cell[column].to_numpy(dtype=float)
    count = len(values)
    half_width = np.nan
    if count > 1:
        t_quantile = stdtrit(count - 1, 0.975)
        standard_deviation = (values - values[0]).std(ddof=1)  # With the shift, equal values give exactly 0.
        half_width = t_quantile * standard_deviation / count**0.5
    return {column: values.mean() if count else np.nan, f"{column}_ci95": half_width}
