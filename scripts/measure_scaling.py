"""Measure how the welfare solvers scale."""

from celearn.benchmark.scaling import scaling
from celearn.experiments.job import Job, run


def main(job: Job) -> None:
    rows = list(scaling(job.settings))
    # Each measuring process imports this script, and pandas would count towards its memory.
    import pandas as pd

    from celearn.experiments import tables

    tables.write(pd.DataFrame(rows), job.outputs)


if __name__ == "__main__":
    run(main)
