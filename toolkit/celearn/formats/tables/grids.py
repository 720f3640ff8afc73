"""A form's grid: one question with a row for each good, which an export turns into a column for each good."""

import re
from collections import Counter
from typing import NamedTuple

from celearn.formats.tables.exports import QUALTRICS
from celearn.formats.tables.labels import role_of
from celearn.formats.tables.roles import Role
from celearn.formats.tables.table import Table

_GRID_LABEL = re.compile(
    r"""
    (?P<title> .+? ) \s*
    (?: \[ (?P<item> .+ ) \]                        # "Rank these [Kite]"
      | \( (?P<item_in_parentheses> [^()]+ ) \)     # "Rank these (Kite)"
    )
    """,
    re.DOTALL | re.VERBOSE,
)
_QUALTRICS_GRID_LABEL = re.compile(r"(?P<title>.+?) [-–] (?P<item>.+)", re.DOTALL)  # "Rank these - Kite"


class GridLabel(NamedTuple):
    """The label "Rank these [Kite]" has the title "Rank these" and the item "Kite"."""

    title: str
    item: str


def grid_labels(table: Table) -> dict[int, GridLabel]:
    """The parts of each column's label, for the columns of grids. It takes two items under one title to make a grid."""
    pattern = _QUALTRICS_GRID_LABEL if table.header.export == QUALTRICS else _GRID_LABEL
    parts = {}
    for column, label in enumerate(table.header.labels):
        match = pattern.fullmatch(label)
        if match and role_of(match["title"]) != Role.BUYER:  # "Name (first)" and "Name (last)" are no grid.
            parts[column] = GridLabel(match["title"], match["item"] or match["item_in_parentheses"])
    item_counts = Counter(label.title for label in set(parts.values()))
    return {column: label for column, label in parts.items() if item_counts[label.title] > 1}
