"""Solve and score one batch of estimates."""

from pathlib import Path

from celearn.experiments.markets import read_markets
from celearn.experiments.outcomes import score
from celearn.experiments.settings import Scoring
from celearn.support import archive
from celearn.workflow.job import run


def main(markets: Path, estimates: Path, outcomes: Path, settings: Scoring) -> None:
    batch = zip(read_markets(markets), archive.read(estimates, "estimates"), strict=True)
    archive.write(outcomes, "outcomes", (score(stack, found, settings) for stack, found in batch))


if __name__ == "__main__":
    run(main)
