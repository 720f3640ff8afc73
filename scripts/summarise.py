"""Reduce all the batches of one experiment to its table."""

from pathlib import Path

from celearn.report import tables
from celearn.report.summaries import SUMMARIES, Summary, gather
from celearn.workflow.job import run


def main(batches: list[Path], files: list[Path], settings: Summary) -> None:
    tables.write(SUMMARIES[settings.table](gather(batches, settings.stage, settings.folders)), files)


if __name__ == "__main__":
    run(main)
