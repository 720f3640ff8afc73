"""Run EA or EAP on one batch of markets."""

from pathlib import Path

from celearn.support import archive
from experiments.estimates import estimate
from experiments.markets import read_markets
from experiments.settings import Elicitation
from plumbing.job import run


def main(markets: Path, estimates: Path, settings: Elicitation) -> None:
    archive.write(estimates, "estimates", (estimate(stack, settings) for stack in read_markets(markets)))


if __name__ == "__main__":
    run(main)
