"""Finished tables: stored for the later steps, and written as CSV, Markdown, LaTeX and HTML."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from celearn.report.pages import as_html
from celearn.support import archive
from celearn.support.files import write_text


def store(table: pd.DataFrame, path: Path) -> None:
    """Plots and the comparison read this copy: unlike CSV, it cannot be cut short unnoticed."""
    archive.write(path, "table", [archive.Record({"columns": table.to_dict("list")}, {})])


def load(path: Path) -> pd.DataFrame:
    """Read what `store` wrote."""
    [record] = archive.read(path, "table")
    return pd.DataFrame(record.fields["columns"])


def write(table: pd.DataFrame, paths: Sequence[Path]) -> None:
    """Write `table` to each path, in the format that its suffix names."""
    for path in paths:
        if path.suffix == ".npz":
            store(table, path)
        elif path.suffix == ".csv":
            write_text(path, table.to_csv(index=False, float_format="%.8g", lineterminator="\n"))
        elif path.suffix == ".md":
            write_text(path, typeset(table, "pipe"))
        elif path.suffix == ".html":
            write_text(path, as_html(f"# {path.stem}\n\n{typeset(table, 'pipe')}"))
        else:
            write_text(path, typeset(table, "latex_booktabs").replace("±", r"$\pm$"))


def typeset(table: pd.DataFrame, style: str) -> str:
    """A table for reading, with each `_ci95` column folded into its mean."""
    shown = [str(column) for column in table.columns if not str(column).endswith("_ci95")]
    rows = [
        [_cell(row[column], row.get(f"{column}_ci95", math.nan)) for column in shown]
        for row in table.to_dict("records")
    ]
    alignment = ["right" if pd.api.types.is_numeric_dtype(table[column]) else "left" for column in shown]
    headers = [column.replace("_", " ") for column in shown]
    return tabulate(rows, headers, tablefmt=style, disable_numparse=True, colalign=alignment) + "\n"


def _cell(value: object, half_width: float) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    if math.isnan(value):
        return "--"
    if not half_width > 1e-12 * abs(value):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    decimals = min(max(0, 1 - math.floor(math.log10(half_width))), 8)
    return f"{value:,.{decimals}f} ± {half_width:,.{decimals}f}"
