"""Reduce all the batches of one experiment to its table."""

from pathlib import Path

from celearn.report import tables
from celearn.report.summaries import Summary, summary
from celearn.workflow.job import run


def main(batches: list[Path], files: list[Path], settings: Summary) -> None:
    tables.write(summary(batches, settings), files, settings.truncated)


if __name__ == "__main__":
    run(main)
