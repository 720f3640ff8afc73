"""Set the published figures beside ours."""

from pathlib import Path

import pandas as pd

from celearn.experiments import tables
from celearn.experiments.comparison import comparison
from celearn.experiments.job import Job, run
from celearn.experiments.pages import as_html
from celearn.files import write_text

PUBLISHED = Path(__file__).parents[1] / "config" / "published"


def main(job: Job) -> None:
    ours = {path.stem: tables.load(path) for path in job.inputs}
    published = {name: pd.read_csv(PUBLISHED / f"{name}.csv") for name in ours}
    page = comparison(ours, published, job.settings)
    write_text(job.outputs[0], page)
    write_text(job.outputs[1], as_html(page))


if __name__ == "__main__":
    run(main)
