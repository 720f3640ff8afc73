"""Run EA or EAP on one batch of markets."""

from pathlib import Path

from experiments.estimates import estimate
from experiments.markets import read_markets
from experiments.settings import Elicitation
from noisy_markets import archive
from plumbing.job import Output, run


def main(markets: Path, estimates: Output, settings: Elicitation) -> None:
    archive.write(estimates, "estimates", (estimate(group, settings) for group in read_markets(markets)))


if __name__ == "__main__":
    run(main)
