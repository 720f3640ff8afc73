"""A table as it is arranged for a page, and how its numbers are written."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from reporting.glossary import title

Line = list[str]
"""A cell may hold "mean ± half-width", and **bold** marks the better of two. A label may hold line breaks."""


class Band(NamedTuple):
    """Rows under one caption. Each of `groups` spans an equal share of the `labels` after the first."""

    caption: str
    groups: list[str]
    labels: list[str]
    rows: list[Line]


class Shape(NamedTuple):
    """A table for reading, and the note that explains it."""

    bands: list[Band]
    note: str
    intervals_beside: bool = False
    """Whether LaTeX has room for each interval beside its mean, and need not put it beneath."""


def band(table: pd.DataFrame, labels: Mapping[str, str], caption: str = "") -> Band:
    """The columns that `labels` names, as they are, each with its interval if it has one."""
    rows = [[cell(row, column) for column in labels] for row in table.to_dict("records")]
    return Band(caption, [], list(labels.values()), rows)


def bands_by_model(table: pd.DataFrame, labels: Mapping[str, str]) -> list[Band]:
    """A `band` for each model, under its name and its number of markets."""
    bands = []
    for model, rows in table.groupby("model", sort=False):
        bands.append(band(rows, labels, f"{title(str(model))}, {rows['markets'].max()} markets"))
    return bands


def cell(row: Mapping[Any, Any], column: str) -> str:
    """One entry of a row. A mean has the digits that its interval supports."""
    value, half_width = row[column], row.get(f"{column}_ci95", math.nan)
    if not isinstance(value, float):
        return f"{value:,}" if type(value) is int else str(value)
    if not half_width > 1e-12 * abs(value):
        return significant(value)
    return number(value, min(max(0, 1 - math.floor(math.log10(half_width))), 8), half_width)


def significant(value: float, digits: int = 4) -> str:
    """A number with at least this many digits, and never an exponent."""
    places = digits - 1 - math.floor(math.log10(abs(value))) if math.isfinite(value) and value else 0
    text = number(value, min(max(places, 0), 8))
    return text.rstrip("0").rstrip(".") if "." in text else text


def number(value: float, places: int, half_width: float = math.nan) -> str:
    """A number to this many places, with its interval if that is more than rounding."""
    interval = f" ± {half_width:,.{places}f}" if half_width > 1e-12 * abs(value) else ""
    return "–" if math.isnan(value) else f"{value:z,.{places}f}{interval}"
