"""Solve and score one batch of estimates whose markets or price rules are not the paper's."""

from pathlib import Path

from celearn.equilibrium.rules import priced_by_part
from celearn.market.storage import stored_pairs
from celearn.welfare import solver_for
from experiments.markets import read_markets
from experiments.outcomes import Solvers, score
from experiments.settings import Scoring
from noisy_markets import archive
from plumbing.job import run

TOOLKIT = Solvers(solver_for, priced_by_part)


def main(markets: Path, estimates: Path, outcomes: Path, settings: Scoring) -> None:
    batch = zip(read_markets(markets, stored_pairs), archive.read(estimates, "estimates"), strict=True)
    archive.write(outcomes, "outcomes", (score(group, found, settings, TOOLKIT) for group, found in batch))


if __name__ == "__main__":
    run(main)
