"""Run EAP on one batch of markets that are not the paper's, and may need the toolkit's solvers."""

from pathlib import Path

from celearn.market.storage import stored_pairs
from celearn.welfare import solver_for
from experiments.estimates import estimate
from experiments.markets import read_markets
from experiments.settings import Elicitation
from noisy_markets import archive
from plumbing.job import Output, run


def main(markets: Path, estimates: Output, settings: Elicitation) -> None:
    groups = read_markets(markets, stored_pairs)
    archive.write(estimates, "estimates", (estimate(group, settings, solver_for) for group in groups))


if __name__ == "__main__":
    run(main)
