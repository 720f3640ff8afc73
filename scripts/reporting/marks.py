"""The footnote marks for runs of EAP whose saving should not be taken at face value."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments import Row

MARKS = {
    "wrongly_pruned_runs": ("†", "pruned a pair of the true optimum"),
    "missed_epsilon_runs": ("‡", "ended above ε"),
    "unsound_bound_runs": ("§", "used a bound below a submarket's best welfare"),
    "false_certificate_runs": ("¶", "lost more than it certified"),
}
"""For each column that counts such runs, its mark and what the runs did."""


def counts(runs: pd.DataFrame) -> Row:
    """The columns of MARKS for some runs."""
    tolerance = 1e-6 * runs["epsilon"]
    flags = {
        "wrongly_pruned_runs": runs["wrongly_pruned"] > 0,
        "missed_epsilon_runs": runs["reached_epsilon"] > runs["epsilon"],
        "unsound_bound_runs": runs["unsound_bounds"] > 0,
        "false_certificate_runs": runs["um_loss"] > runs["certified_loss"] + tolerance,
    }
    return {column: int(is_flagged.sum()) for column, is_flagged in flags.items()}


def of_row(row: Mapping[Any, Any]) -> str:
    """The marks that a row of a table has earned."""
    return "".join(mark for column, (mark, _) in MARKS.items() if row.get(column))


def explained(table: pd.DataFrame) -> list[str]:
    """A phrase for each mark that is in the table."""
    earned = of_row(table.filter(list(MARKS)).sum().to_dict())
    return [f"{mark} {meaning} in some run" for mark, meaning in MARKS.values() if mark in earned]


def without_unused(table: pd.DataFrame) -> pd.DataFrame:
    """The table without those columns of MARKS that count no run."""
    return table.drop(columns=[column for column in MARKS if not table[column].any()])
