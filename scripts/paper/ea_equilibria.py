"""For Table 1: an equilibrium of each unit-demand market that EA estimated, and its UM loss."""

from collections.abc import Iterator, Sequence

from experiments.backends import Backend, backend
from experiments.estimates import stored_runs
from experiments.markets import Group, read_markets
from experiments.outcomes import LOSS_COLUMNS, Scored, outcomes_record
from noisy_markets import archive
from noisy_markets.arrays import Floats
from noisy_markets.markets import Allocation, Market
from noisy_markets.prices import linear_prices, unchecked_um_loss
from plumbing.job import Snakemake, run

Equilibria = dict[str, tuple[Allocation, Floats]]
"""An allocation and prices for each price rule."""


def equilibria(markets: list[Market], rules: Sequence[str], package: Backend) -> list[Equilibria]:
    """The equilibria of each market. It is quicker to allocate in all of them before pricing any."""
    solved = [package.solver_for(market) for market in markets]
    allocations = [best.allocation for best in solved]
    return [
        {rule: (allocation, linear_prices(best, rule, package.prices)) for rule in rules}
        for best, allocation in zip(solved, allocations, strict=True)
    ]


def score(
    group: Group, estimates: archive.Record, rules: Sequence[str], losses: Sequence[tuple[str, bool]], package: Backend
) -> Iterator[Scored]:
    """The estimated market's equilibrium in the true market, as the paper says, or the reverse, as it computed."""
    runs = list(stored_runs(group, estimates))
    estimated_markets = [Market(stored.truth.market.pairs, stored.means) for stored in runs]
    true_equilibria = equilibria([truth.market for truth in group], rules, package)
    true_by_number = {truth.number: found for truth, found in zip(group, true_equilibria, strict=True)}
    estimated_equilibria = equilibria(estimated_markets, rules, package)
    for stored, estimated, found in zip(runs, estimated_markets, estimated_equilibria, strict=True):
        for rule in rules:
            row = stored.row | {"prices": rule}
            for scored_in, walk_away in losses:
                if scored_in == "truth":
                    loss = unchecked_um_loss(stored.truth.market, *found[rule], walk_away=walk_away)
                else:
                    loss = unchecked_um_loss(estimated, *true_by_number[stored.truth.number][rule], walk_away=walk_away)
                row[LOSS_COLUMNS[scored_in, walk_away]] = loss
            yield Scored(row, *found[rule])


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    package = backend(params.needs_toolkit)
    groups = read_markets(snakemake.input.markets, package.stored_pairs)
    estimates = archive.read(snakemake.input.estimates, "estimates")
    records = (
        outcomes_record(score(group, found, params.prices, params.losses, package))
        for group, found in zip(groups, estimates, strict=True)
    )
    archive.write(snakemake.output.outcomes, "outcomes", records)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
