"""For Table 1: an equilibrium of each unit-demand market that EA estimated, and its UM loss."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from experiments.backends import Backend, backend
from experiments.estimates import stored_runs
from experiments.markets import Group, read_markets
from experiments.outcomes import LOSS_COLUMNS, Scored, outcomes_record
from noisy_markets import archive
from noisy_markets.arrays import Floats
from noisy_markets.markets import Allocation, Market
from noisy_markets.prices import linear_prices, unchecked_um_loss
from plumbing.job import Snakemake, run


class Equilibrium(NamedTuple):
    """An optimal allocation, and linear prices that support it."""

    allocation: Allocation
    prices: Floats


def equilibria(markets: list[Market], rules: Sequence[str], package: Backend) -> list[dict[str, Equilibrium]]:
    """Each market's equilibrium under each price rule. It is quicker to allocate in all of them before pricing any."""
    solvers = [package.solver_for(market) for market in markets]
    allocations = [solver.allocation for solver in solvers]
    return [
        {rule: Equilibrium(allocation, linear_prices(solver, rule, package.prices)) for rule in rules}
        for solver, allocation in zip(solvers, allocations, strict=True)
    ]


def score(
    group: Group, estimates: archive.Record, rules: Sequence[str], losses: Sequence[tuple[str, bool]], package: Backend
) -> Iterator[Scored]:
    """An outcome for each run and price rule, with each of the `losses`, which are keys of LOSS_COLUMNS.

    The paper defines the loss as that of the estimated market's equilibrium in the true market. Its numbers come from
    the reverse: the true market's equilibrium, scored in the estimates.
    """
    runs = list(stored_runs(group, estimates))
    estimated_markets = [Market(stored.truth.market.pairs, stored.means) for stored in runs]
    true_equilibria = equilibria([truth.market for truth in group], rules, package)
    true_by_number = {truth.number: by_rule for truth, by_rule in zip(group, true_equilibria, strict=True)}
    estimated_equilibria = equilibria(estimated_markets, rules, package)
    for stored, estimated_market, by_rule in zip(runs, estimated_markets, estimated_equilibria, strict=True):
        for rule in rules:
            learned = by_rule[rule]
            true = true_by_number[stored.truth.number][rule]
            row = stored.row | {"prices": rule}
            for scored_in, walk_away in losses:
                if scored_in == "truth":
                    loss = unchecked_um_loss(
                        stored.truth.market, learned.allocation, learned.prices, walk_away=walk_away
                    )
                else:
                    loss = unchecked_um_loss(estimated_market, true.allocation, true.prices, walk_away=walk_away)
                row[LOSS_COLUMNS[scored_in, walk_away]] = loss
            yield Scored(row, learned.allocation, learned.prices)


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
