"""Run every learning algorithm on one batch of markets."""

from pathlib import Path

from celearn.experiments.learning import compare
from celearn.experiments.markets import read_markets
from celearn.experiments.settings import Learning
from celearn.support import archive
from celearn.workflow.job import run


def main(markets: Path, runs: Path, settings: Learning) -> None:
    archive.write(runs, "learning", (compare(stack, settings) for stack in read_markets(markets)))


if __name__ == "__main__":
    run(main)
