"""A table as it is laid out for a page, and how its numbers are written."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from reporting.glossary import title

Line = list[str]
"""The cells of one row. A cell may hold "mean ± half-width", and may be **bold**."""

_MOST_PLACES = 8


class Section(NamedTuple):
    """Some rows under one caption."""

    caption: str
    groups: list[str]
    """Headings above the labels. Each spans an equal share of the columns after the first."""
    labels: list[str]
    """The heading of each column, which may hold line breaks."""
    rows: list[Line]


class Layout(NamedTuple):
    """A table for reading, and the note that explains it."""

    sections: list[Section]
    note: str
    intervals_beside: bool = False
    """Whether LaTeX has room for each interval beside its mean, and need not put it beneath."""


def section(table: pd.DataFrame, labels: Mapping[str, str], caption: str = "") -> Section:
    """The columns that `labels` names, rounded by `cell`, each with its interval if it has one."""
    rows = [[cell(row, column) for column in labels] for row in table.to_dict("records")]
    return Section(caption, [], list(labels.values()), rows)


def sections_by_model(table: pd.DataFrame, labels: Mapping[str, str]) -> list[Section]:
    """A `section` for each model, under its name and its number of markets."""
    sections = []
    for model, rows in table.groupby("model", sort=False):
        caption = f"{title(str(model))}, {rows['markets'].max()} markets"
        sections.append(section(rows, labels, caption))
    return sections


def cell(row: Mapping[Any, Any], column: str) -> str:
    """One entry of a row. A mean gets the decimal places that show two significant digits of its half-width."""
    value = row[column]
    if type(value) is int:  # Not `isinstance`, which a bool would pass.
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    half_width = row.get(f"{column}_ci95", math.nan)
    if not _has_interval(value, half_width):
        return significant(value)
    places = min(decimal_places(half_width, digits=2), _MOST_PLACES)
    return number(value, places, half_width)


def significant(value: float, digits: int = 4) -> str:
    """A number to at least this many significant digits, or to 8 decimal places. No exponent, no trailing zeros."""
    places = 0
    if math.isfinite(value) and value != 0:
        places = min(decimal_places(value, digits), _MOST_PLACES)
    text = number(value, places)
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimal_places(value: float, digits: int) -> int:
    """The decimal places that show this many significant digits of a number other than 0."""
    exponent = math.floor(math.log10(abs(value)))
    return max(digits - 1 - exponent, 0)


def number(value: float, places: int, half_width: float = math.nan) -> str:
    """A number to this many decimal places, with its interval if it has one. NaN is a dash."""
    if math.isnan(value):
        return "–"
    text = f"{value:z,.{places}f}"
    if _has_interval(value, half_width):
        text += f" ± {half_width:,.{places}f}"
    return text


def _has_interval(value: float, half_width: float) -> bool:
    """Whether the half-width is known, and is more than rounding error."""
    return half_width > 1e-12 * abs(value)
