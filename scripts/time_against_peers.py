"""Time our solvers against their peers."""

from pathlib import Path

import pandas as pd

from celearn.benchmark.tasks import Benchmark, against_peers
from celearn.report import tables
from celearn.workflow.job import run


def main(files: list[Path], settings: Benchmark) -> None:
    tables.write(pd.DataFrame(against_peers(settings)), files)


if __name__ == "__main__":
    run(main)
