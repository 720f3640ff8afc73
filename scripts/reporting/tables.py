"""Finished tables: stored for the later steps, and written as CSV, Markdown, LaTeX and HTML."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from noisy_markets import archive
from noisy_markets.archive import PathLike
from reporting.glossary import COLUMNS
from reporting.latex import tabular
from reporting.layout import Layout, Section, section
from reporting.pages import as_html, write_text


def store(table: pd.DataFrame, path: Path) -> None:
    """Write the copy that plots and the comparison read. Unlike CSV, an archive cannot be cut short unnoticed."""
    archive.write(path, "table", [archive.Record({"columns": table.to_dict("list")}, {})])


def load(path: PathLike) -> pd.DataFrame:
    """Read what `store` wrote."""
    [record] = archive.read(path, "table")
    return pd.DataFrame(record.fields["columns"])


def write(
    table: pd.DataFrame, paths: Iterable[PathLike], *, latex: Layout | None = None, page: Layout | None = None
) -> None:
    """Write `table` to each of `paths` whose suffix is .csv, .md, .html, .tex or .npz.

    The CSV has every column, to eight digits, and the .npz is exact. Markdown and HTML show the layout `page`, or
    else the table rounded and `explained`. LaTeX shows the layout `latex`, which a .tex path needs.
    """
    markdown = _laid_out(page) if page else explained(table)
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
    """A table in Markdown, above what the glossary says of its columns."""
    notes = [f"- **{column.replace('_', ' ')}**: {COLUMNS[column]}." for column in table.columns if column in COLUMNS]
    if any(column.endswith("_ci95") for column in table.columns):
        notes.append("- **±** gives a 95% interval.")
    return "\n".join([as_markdown(table), *notes, ""])


def as_markdown(table: pd.DataFrame) -> str:
    """A table in Markdown, rounded, with each `_ci95` column folded into its mean."""
    shown = [column for column in table.columns if not column.endswith("_ci95")]
    content = section(table, {column: column.replace("_", " ") for column in shown})
    alignment = ["right" if table[column].dtype.kind in "fi" else "left" for column in shown]
    return _markdown(content.labels, content.rows, alignment)


def _laid_out(layout: Layout) -> str:
    """A layout in Markdown: a table for each section, and then the note."""
    blocks = []
    for part in layout.sections:
        alignment = ["left"] + ["right"] * (len(part.labels) - 1)
        blocks.append(f"**{part.caption}**\n")
        blocks.append(_markdown(_flat_headers(part), part.rows, alignment))
    return "\n".join([*blocks, layout.note, ""])


def _flat_headers(part: Section) -> list[str]:
    """Markdown has one line of headers, so each label gets its group in front."""
    first, *labels = part.labels
    labels = [label.replace("\n", " ") for label in labels]
    if part.groups:
        span = len(labels) // len(part.groups)
        labels = [f"{part.groups[k // span]}: {label}" for k, label in enumerate(labels)]
    return [first, *labels]


def _markdown(headers: list[str], rows: list[list[str]], alignment: list[str]) -> str:
    return tabulate(rows, headers, tablefmt="pipe", disable_numparse=True, colalign=alignment if rows else None) + "\n"
