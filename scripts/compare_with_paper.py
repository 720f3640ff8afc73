"""Set the published figures and claims beside ours."""

from pathlib import Path

import pandas as pd

from plumbing.job import Output, run
from reporting import tables
from reporting.claims import claims
from reporting.comparison import Comparison, comparison
from reporting.pages import as_html, write_text

PUBLISHED = Path(__file__).parents[1] / "config" / "published"


def main(ours: list[Path], verdicts: Output, markdown: Output, html: Output, settings: Comparison) -> None:
    found = {path.stem: tables.load(path) for path in ours}
    said = claims(found, settings.convention)
    page = comparison(found, {path.stem: pd.read_csv(path) for path in PUBLISHED.glob("*.csv")}, said, settings)
    tables.write(said, [verdicts])
    write_text(markdown, page)
    write_text(html, as_html(page))


if __name__ == "__main__":
    run(main)
