"""Run EA or EAP on one batch of markets."""

from pathlib import Path

from celearn.experiments.estimates import estimate
from celearn.experiments.markets import read_markets
from celearn.experiments.settings import Elicitation
from celearn.support import archive
from celearn.workflow.job import run


def main(markets: Path, estimates: Path, settings: Elicitation) -> None:
    archive.write(estimates, "estimates", (estimate(stack, settings) for stack in read_markets(markets)))


if __name__ == "__main__":
    run(main)
