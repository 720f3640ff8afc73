"""Finished tables: stored for the later steps, and written as CSV, Markdown, LaTeX and HTML."""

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
from reporting.shapes import Shape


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

    The CSV has the table as it is. The page in Markdown and HTML does too, unless it is given a shape. LaTeX needs one.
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
            assert latex is not None
            write_text(path, tabular(latex))
        elif path.suffix == ".npz":
            store(table, path)


def explained(table: pd.DataFrame) -> str:
    """A table in Markdown, above what each column means."""
    notes = [f"- **{column.replace('_', ' ')}**: {COLUMNS[column]}." for column in table.columns if column in COLUMNS]
    intervals = ["- **±** gives a 95% interval."] * any(column.endswith("_ci95") for column in table.columns)
    return "\n".join([typeset(table), *notes, *intervals, ""])


def typeset(table: pd.DataFrame) -> str:
    """A table in Markdown, with each `_ci95` column folded into its mean."""
    shown = [column for column in table.columns if not column.endswith("_ci95")]
    band = shapes.band(table, {column: column.replace("_", " ") for column in shown})
    return _markdown(
        band.labels, band.rows, ["right" if table[column].dtype.kind in "fi" else "left" for column in shown]
    )


def _shaped(shape: Shape) -> str:
    blocks = []
    for caption, groups, (first, *labels), rows in shape.bands:
        headers = [label.replace("\n", " ") for label in labels]
        if groups:
            headers = [f"{groups[k * len(groups) // len(labels)]}: {label}" for k, label in enumerate(headers)]
        blocks += [f"**{caption}**\n", _markdown([first, *headers], rows, ["left"] + ["right"] * len(labels))]
    return "\n".join([*blocks, shape.note, ""])


def _markdown(headers: list[str], rows: list[list[str]], alignment: list[str]) -> str:
    return tabulate(rows, headers, tablefmt="pipe", disable_numparse=True, colalign=alignment if rows else None) + "\n"
