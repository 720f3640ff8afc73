"""Set the published figures beside ours."""

import pandas as pd

from celearn.experiments import tables
from celearn.experiments.comparison import comparison
from celearn.experiments.job import Job, run
from celearn.files import write_text


def main(job: Job) -> None:
    ours = {path.stem: tables.load(path) for path in job.inputs if path.suffix == ".npz"}
    published = {path.stem: pd.read_csv(path) for path in job.inputs if path.suffix == ".csv"}
    page = comparison(ours, published, job.settings)
    write_text(job.outputs[0], page)
    write_text(job.outputs[1], tables.as_html(page))


if __name__ == "__main__":
    run(main)
