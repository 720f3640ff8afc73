"""Set the published figures and claims beside ours."""

from pathlib import Path

import pandas as pd

from celearn.report import tables
from celearn.report.claims import claims
from celearn.report.comparison import Comparison, comparison
from celearn.report.pages import as_html
from celearn.support.files import write_text
from celearn.workflow.job import run

PUBLISHED = Path(__file__).parents[1] / "config" / "published"


def main(ours: list[Path], verdicts: Path, markdown: Path, html: Path, settings: Comparison) -> None:
    found = {path.stem: tables.load(path) for path in ours}
    said = claims(found, settings.convention)
    page = comparison(found, {path.stem: pd.read_csv(path) for path in PUBLISHED.glob("*.csv")}, said, settings)
    tables.write(said, [verdicts])
    write_text(markdown, page)
    write_text(html, as_html(page))


if __name__ == "__main__":
    run(main)
