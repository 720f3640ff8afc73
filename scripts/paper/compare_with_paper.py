"""Set the published figures and claims beside ours."""

from pathlib import Path

import pandas as pd

from paper.claims import claims
from paper.comparison import Comparison, comparison
from plumbing.job import Snakemake, run
from reporting import tables
from reporting.pages import as_html, write_text


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    settings = Comparison(
        convention=params.convention,
        relative=params.relative,
        points=params.points,
        scale=params.scale,
        truncated=params.truncated,
    )
    ours = {Path(path).stem: tables.load(path) for path in snakemake.input.ours}
    published = {Path(path).stem: pd.read_csv(path) for path in snakemake.input.published}
    verdicts = claims(ours, params.convention)
    page = comparison(ours, published, verdicts, settings)
    tables.write(verdicts, [snakemake.output.claims])
    write_text(snakemake.output.markdown, page)
    write_text(snakemake.output.page, as_html(page))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
