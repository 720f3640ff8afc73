"""Solve and score one batch of estimates whose markets or price rules are not the paper's."""

from pathlib import Path

from celearn.equilibrium.rules import priced_by_part
from celearn.market.storage import stored_pairs
from celearn.welfare import solver_for
from experiments.markets import read_markets
from experiments.outcomes import Solvers, score
from experiments.settings import Scoring
from noisy_markets import archive
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats
from plumbing.job import Output, run


def _prices(alternatives: Alternatives, rule: str, near: Floats | None = None) -> Floats:
    """With no time limit, the search for prices always ends."""
    prices, _ = priced_by_part(alternatives, rule, near=near)
    return prices


TOOLKIT = Solvers(solver_for, _prices)


def main(markets: Path, estimates: Path, outcomes: Output, settings: Scoring) -> None:
    batch = zip(read_markets(markets, stored_pairs), archive.read(estimates, "estimates"), strict=True)
    archive.write(outcomes, "outcomes", (score(group, found, settings, TOOLKIT) for group, found in batch))


if __name__ == "__main__":
    run(main)
