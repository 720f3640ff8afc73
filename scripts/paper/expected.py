"""Comparing tables with the committed ones, in results/expected."""

import csv
import math
from pathlib import Path
from typing import Any, NamedTuple

EXPECTED = Path(__file__).parents[2] / "results" / "expected"
TABLES = ("table1", "figure1", "table2")

SETTINGS = (
    "scale",
    "seed",
    "delta",
    "schedule",
    "literal_draws",
    "conventions",
    "prices",
    "unit_demand",
    "value_models",
    "own_markets",
)
"""The config keys that the three tables depend on."""
_RELATIVE = 1e-6
"""The tables hold eight digits, and another processor may round the last of them otherwise."""
_ABSOLUTE = 1e-10
"""What rounding leaves of a loss of 0."""


class Verdict(NamedTuple):
    """Whether a table matches the expected one, and a sentence that says so."""

    matches: bool
    sentence: str


def changed_settings(config: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    """The keys of `config` that lead to other tables than the expected ones."""
    return [key for key in SETTINGS if in_effect(config[key]) != in_effect(defaults[key])]


def in_effect(setting: Any) -> Any:
    """A setting in a form to compare: without batch sizes, which change no result, and with its entries in order.

    The order of entries sets the order of rows, and `==` on dicts would ignore it.
    """
    if not isinstance(setting, dict):
        return setting
    return [(key, in_effect(inner)) for key, inner in setting.items() if key != "batch_size"]


def verdict(table: Path) -> Verdict:
    """Compare a table with the expected one of the same name."""
    expected = EXPECTED / table.name
    if not expected.is_file():
        return Verdict(False, f"{table} was not checked, as {expected} is missing; restore it with git, or reinstall")
    found = differences(rows_of(table), rows_of(expected))
    if not found:
        return Verdict(True, f"{table} matches the expected table, within rounding")
    others = f", and in {len(found) - 1:,} more places" if len(found) > 1 else ""
    return Verdict(False, f"{table} DIFFERS from {expected}: {found[0]}{others}")


def rows_of(table: Path) -> list[list[str]]:
    """The cells of a table, header first."""
    with table.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def differences(rows: list[list[str]], expected: list[list[str]]) -> list[str]:
    """Each place where two tables differ by more than rounding, in words."""
    # pandas does not do this job. `DataFrame.compare` has no tolerance, `assert_frame_equal` stops at the first column
    # that differs, and `read_csv` pads a short line and skips a blank one.
    if list(map(len, rows)) != list(map(len, expected)):
        return [f"it has other rows or columns ({len(rows):,} lines, and {len(expected):,} are expected)"]
    header = expected[0]
    found = []
    for line, (row, expected_row) in enumerate(zip(rows, expected, strict=True), start=1):
        for column, cell, expected_cell in zip(header, row, expected_row, strict=True):
            if not _is_close(cell, expected_cell):
                found.append(f"line {line} has {cell or 'nothing'} for {column}, not {expected_cell or 'nothing'}")
    return found


def _is_close(cell: str, other: str) -> bool:
    try:
        return math.isclose(float(cell), float(other), rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    except ValueError:
        return cell == other
