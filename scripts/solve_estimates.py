"""Solve and score one batch of estimates."""

from pathlib import Path

from experiments.markets import read_markets
from experiments.outcomes import score
from experiments.settings import Scoring
from noisy_markets import archive
from plumbing.job import Output, run


def main(markets: Path, estimates: Path, outcomes: Output, settings: Scoring) -> None:
    batch = zip(read_markets(markets), archive.read(estimates, "estimates"), strict=True)
    archive.write(outcomes, "outcomes", (score(group, found, settings) for group, found in batch))


if __name__ == "__main__":
    run(main)
