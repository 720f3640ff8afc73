"""For Table 2: the optimum of each market that EAP estimated, linear prices for it, and their UM loss."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from experiments.backends import Backend, backend
from experiments.estimates import Run, stored_runs
from experiments.markets import read_markets
from experiments.outcomes import Scored, outcomes_record
from noisy_markets import archive
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats
from noisy_markets.markets import NOTHING, Allocation, Market, Pairs
from noisy_markets.prices import largest_gain
from plumbing.job import Snakemake, run


def score(stored: Run, rules: Sequence[str], sampled_empty: Sequence[bool], package: Backend) -> Iterator[Scored]:
    """The estimated market's optimal allocation, priced by the first rule and scored in the true market.

    If those prices are no equilibrium of the estimated market, the other rules get a row too.
    `sampled_empty` has an entry for each way to price: with a noisy value for the empty bundle, or with 0.
    """
    truth = stored.truth.market
    pairs = truth.pairs
    values = stored.means.copy()
    values[pairs.empty] = 0.0
    best = package.solver_for(Market(pairs, values))
    allocation = best.allocation
    facts = {"pairs": len(pairs), "mean_value": float(truth.values.mean()), "top_value": float(truth.values.max())}
    # A price program is quicker from a near guess: that rule's last prices, or else those of the rule before it.
    last_prices: dict[str, Floats] = {}
    for is_sampled in sampled_empty:
        over_empty = values
        if is_sampled:
            over_empty = values - pairs.spread(empty_answers(pairs, stored.means, allocation))
        estimated = Alternatives(pairs, allocation, offered=over_empty, held=over_empty)
        prices = None
        for rule in rules:
            is_first_rule = prices is None
            prices = package.prices(estimated, rule, near=last_prices.get(rule, prices))
            is_linear = is_first_rule and estimated.worst(prices) <= best.market.tolerance
            scores = {
                "prices": rule,
                "sampled_empty": is_sampled,
                "um_loss": largest_gain(truth, allocation, prices),
                "certified_loss": certified_loss(stored, values, allocation, prices) if is_linear else math.nan,
                "linear": is_linear,
            }
            yield Scored(stored.row | facts | scores, allocation, prices)
            if is_linear:
                break  # Then many prices are optimal, and a guess would pick among them.
            last_prices[rule] = prices


def certified_loss(stored: Run, values: Floats, allocation: Allocation, prices: Floats) -> float:
    """The loss if each buyer's own bundle is worth one radius less than its estimate, and every other one more."""
    radii = np.take(stored.errors, stored.rounds)
    worst_case = Alternatives(stored.truth.market.pairs, allocation, offered=values + radii, held=values - radii)
    return worst_case.worst(prices)


def empty_answers(pairs: Pairs, means: Floats, allocation: Allocation) -> Floats:
    """What each buyer's empty bundle seemed to be worth. A loser takes it only if that is above 0."""
    answers = np.zeros(len(allocation))
    answers[pairs.owners[pairs.empty]] = means[pairs.empty]
    return np.where(allocation == NOTHING, np.maximum(answers, 0.0), answers)


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    package = backend(params.needs_toolkit)
    groups = read_markets(snakemake.input.markets, package.stored_pairs)
    estimates = archive.read(snakemake.input.estimates, "estimates")

    def records() -> Iterator[archive.Record]:
        for group, found in zip(groups, estimates, strict=True):
            outcomes: list[Scored] = []
            for stored in stored_runs(group, found):
                outcomes += score(stored, params.prices, params.sampled_empty, package)
            yield outcomes_record(outcomes)

    archive.write(snakemake.output.outcomes, "outcomes", records())


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
