"""The optimum of each market that EAP estimated, linear prices for it, and how both fare in the true market."""

from collections.abc import Iterator, Sequence

import numpy as np

from experiments import Row
from experiments.backends import Backend, backend
from experiments.estimates import Run, stored_runs
from experiments.markets import read_markets
from experiments.outcomes import Scored, outcomes_record
from experiments.own_code import OwnFunction
from experiments.own_variants import own_price_rule
from noisy_markets import archive
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats
from noisy_markets.markets import NOTHING, Allocation, Market, Pairs
from noisy_markets.prices import largest_gain
from plumbing.job import Snakemake, run

Rule = str | OwnFunction


def score(
    stored: Run, optimum: Allocation, rules: Sequence[Rule], sampled_empty: Sequence[bool], package: Backend
) -> Iterator[Scored]:
    """The estimated market's optimal allocation, priced by each rule and scored in the true market.

    `optimum` is the true market's. `sampled_empty` has an entry for each way to price: with a noisy value for the
    empty bundle, or with 0.
    """
    truth = stored.truth.market
    pairs = truth.pairs
    values = stored.means.copy()
    values[pairs.empty] = 0.0
    market = Market(pairs, values)
    allocation = package.solver_for(market).allocation
    row = stored.row | against_the_truth(stored, allocation, optimum)

    # Each buyer's own bundle is worth one radius less than its estimate here, and every other one a radius more.
    radii = np.take(stored.errors, stored.rounds)
    worst_case = Alternatives(pairs, allocation, offered=values + radii, held=values - radii)

    # Our other rules find an equilibrium if there is one, so the first rule's prices can tell whether there is.
    first_rule = rules[0] if isinstance(rules[0], str) and rules[0] != "certified" else "total-slack"
    guesses: dict[str, Floats] = {}  # A price program is quicker from a near guess.
    for is_sampled in sampled_empty:
        over_empty = values
        if is_sampled:
            over_empty = values - pairs.spread(empty_answers(pairs, stored.means, allocation))
        estimated = Alternatives(pairs, allocation, offered=over_empty, held=over_empty)
        first_prices = package.prices(estimated, first_rule, near=guesses.get(first_rule))
        is_linear = estimated.worst(first_prices) <= market.tolerance
        for rule in rules:
            if not isinstance(rule, str):
                prices = own_price_rule(rule)(market, allocation)
            elif rule == "certified":
                prices = package.prices(worst_case, "balanced")
            elif rule == first_rule:
                prices = first_prices
            elif is_linear:  # Many prices are optimal, and a guess would pick among them.
                prices = package.prices(estimated, rule)
            else:
                prices = package.prices(estimated, rule, near=guesses.get(rule, first_prices))
            name = rule if isinstance(rule, str) else rule["name"]
            if not is_linear:
                guesses[name] = prices
            # Our rules give unsold goods away. A rule that does not would buy a lower UM loss at the seller's cost.
            sellers_loss = float(pairs.unsold(allocation) @ prices)
            scores = {
                "prices": name,
                "sampled_empty": is_sampled,
                "um_loss": max(largest_gain(truth, allocation, prices), sellers_loss),
                "certified_loss": max(worst_case.worst(prices), sellers_loss),
                "linear": is_linear,
            }
            yield Scored(row | scores, allocation, prices)


def against_the_truth(stored: Run, allocation: Allocation, optimum: Allocation) -> Row:
    """The true market's size and values, the welfare that `allocation` loses there, and its winners that EAP pruned."""
    truth = stored.truth.market
    winners = optimum[optimum != NOTHING]
    return {
        "pairs": len(truth.pairs),
        "mean_value": float(truth.values.mean()),
        "top_value": float(truth.values.max()),
        "welfare_loss": max(0.0, truth.welfare(optimum) - truth.welfare(allocation)),
        "wrongly_pruned": int(np.count_nonzero(stored.rounds[winners] < stored.prunings)),
    }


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
            optima = {truth.number: package.solver_for(truth.market).allocation for truth in group}
            outcomes: list[Scored] = []
            for stored in stored_runs(group, found):
                optimum = optima[stored.truth.number]
                outcomes += score(stored, optimum, params.prices, params.sampled_empty, package)
            yield outcomes_record(outcomes)

    archive.write(snakemake.output.outcomes, "outcomes", records())


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
