"""Finished tables: stored for the later steps, and written as CSV, Markdown, LaTeX and HTML."""

import math
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from noisy_markets import archive
from noisy_markets.archive import PathLike
from reporting import shapes
from reporting.glossary import COLUMNS
from reporting.latex import tabular
from reporting.pages import as_html, write_text
from reporting.shapes import Band, Shape


def store(table: pd.DataFrame, path: Path) -> None:
    """Plots and the comparison read this copy: unlike CSV, it cannot be cut short unnoticed."""
    archive.write(path, "table", [archive.Record({"columns": table.to_dict("list")}, {})])


def load(path: PathLike) -> pd.DataFrame:
    """Read what `store` wrote."""
    [record] = archive.read(path, "table")
    return pd.DataFrame(record.fields["columns"])


def write(
    table: pd.DataFrame, paths: Iterable[PathLike], *, latex: Shape | None = None, page: Shape | None = None
) -> None:
    """Write `table` to each of `paths` whose suffix is .csv, .md, .html, .tex or .npz.

    The CSV has the table as it is. The LaTeX, and the page in Markdown and HTML, do too unless they are given a shape.
    """
    markdown = _shaped(page) if page else explained(table)
    for path in map(Path, paths):
        if path.suffix == ".csv":
            write_text(path, table.to_csv(index=False, float_format="%.8g", lineterminator="\n"))
        elif path.suffix == ".md":
            write_text(path, markdown)
        elif path.suffix == ".html":
            write_text(path, as_html(f"# {path.stem}\n\n{markdown}"))
        elif path.suffix == ".tex":
            write_text(path, tabular(latex or _plain_shape(table)))
        elif path.suffix == ".npz":
            store(table, path)


def explained(table: pd.DataFrame) -> str:
    """A table in Markdown, above what each column means."""
    notes = [f"- **{column.replace('_', ' ')}**: {COLUMNS[column]}." for column in table.columns if column in COLUMNS]
    intervals = ["- **±** gives a 95% interval."] * any(column.endswith("_ci95") for column in table.columns)
    return "\n".join([typeset(table), *notes, *intervals, ""])


def typeset(table: pd.DataFrame) -> str:
    """A table in Markdown, with each `_ci95` column folded into its mean."""
    band = _plain_shape(table, keep_text=True).bands[0]
    shown = [column for column in table.columns if not column.endswith("_ci95")]
    return _markdown(
        band.labels, band.rows, ["right" if table[column].dtype.kind in "fi" else "left" for column in shown]
    )


def _plain_shape(table: pd.DataFrame, *, keep_text: bool = False) -> Shape:
    """The table as it is. A printed page has no room for the long texts."""
    left_out = () if keep_text else ("peer", "detail", "welfare", "pairs", "mean_value", "top_value")
    shown = [column for column in table.columns if not column.endswith("_ci95") and column not in left_out]
    rows = [
        [_cell(row[column], row.get(f"{column}_ci95", math.nan)) for column in shown]
        for row in table.to_dict("records")
    ]
    note = " ".join(f"{column.replace('_', ' ')}: {COLUMNS[column]}." for column in shown if column in COLUMNS)
    return Shape([Band("", [], [column.replace("_", " ") for column in shown], rows)], note)


def _shaped(shape: Shape) -> str:
    blocks = []
    for caption, groups, (first, *labels), rows in shape.bands:
        headers = [first, *(f"{groups[k * len(groups) // len(labels)]}: {label}" for k, label in enumerate(labels))]
        blocks += [f"**{caption}**\n", _markdown(headers, rows, ["left"] + ["right"] * len(labels))]
    return "\n".join([*blocks, shape.note, ""])


def _markdown(headers: list[str], rows: list[list[str]], alignment: list[str]) -> str:
    return tabulate(rows, headers, tablefmt="pipe", disable_numparse=True, colalign=alignment if rows else None) + "\n"


def _cell(value: object, half_width: float) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if type(value) is int else str(value)
    if not half_width > 1e-12 * abs(value):
        return shapes.significant(value)
    return shapes.number(value, min(max(0, 1 - math.floor(math.log10(half_width))), 8), half_width)
