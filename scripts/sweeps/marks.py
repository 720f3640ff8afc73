"""How the table and the figure name a variant whose saving should not be taken at face value."""

from collections.abc import Mapping
from typing import Any

MEANINGS = {"†": "pruned a pair of the true optimum in some run", "‡": "ended above ε in some run"}


def marks(row: Mapping[Any, Any]) -> str:
    """Those of MEANINGS that a row of a sweep's table has earned."""
    return "†" * bool(row["wrongly_pruned_runs"]) + "‡" * bool(row["missed_epsilon_runs"])
