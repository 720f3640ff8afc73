"""Measure how the welfare solvers scale."""

from pathlib import Path

from celearn.benchmark.scaling import Scaling, scaling
from celearn.workflow.job import run


def main(files: list[Path], settings: Scaling) -> None:
    rows = list(scaling(settings))
    # Each measuring process imports this script, and pandas would count towards its memory.
    import pandas as pd

    from celearn.report import tables

    tables.write(pd.DataFrame(rows), files)


if __name__ == "__main__":
    run(main)
