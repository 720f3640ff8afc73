"""Time our solvers against their peers."""

import pandas as pd

from celearn.benchmark.tasks import against_peers
from celearn.experiments import tables
from celearn.experiments.job import Job, run


def main(job: Job) -> None:
    tables.write(pd.DataFrame(against_peers(job.settings)), job.outputs)


if __name__ == "__main__":
    run(main)
