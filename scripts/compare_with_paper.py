"""Set the published figures beside ours."""

from pathlib import Path

import pandas as pd

from celearn.report import tables
from celearn.report.comparison import Comparison, comparison
from celearn.report.pages import as_html
from celearn.support.files import write_text
from celearn.workflow.job import run

PUBLISHED = Path(__file__).parents[1] / "config" / "published"


def main(ours: list[Path], markdown: Path, html: Path, settings: Comparison) -> None:
    page = comparison(
        {path.stem: tables.load(path) for path in ours},
        {path.stem: pd.read_csv(PUBLISHED / f"{path.stem}.csv") for path in ours},
        settings,
    )
    write_text(markdown, page)
    write_text(html, as_html(page))


if __name__ == "__main__":
    run(main)
