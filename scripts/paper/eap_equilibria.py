"""The optimum of each market that EAP estimated, linear prices for it, and how both fare in the true market."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from experiments import Row
from experiments.backends import Backend, backend
from experiments.estimates import Run, stored_runs
from experiments.markets import read_markets
from experiments.outcomes import Scored, outcomes_record
from experiments.own_code import OwnFunction
from experiments.own_variants import own_price_rule
from noisy_markets import archive
from noisy_markets.arrays import Floats
from noisy_markets.markets import NOTHING, Allocation, Market, Pairs
from noisy_markets.prices import unchecked_um_loss
from noisy_markets.um_constraints import UMConstraints
from plumbing.job import Snakemake, run

Rule = str | OwnFunction


@dataclass
class Pricer:
    """Prices for the optimal allocation of one estimated market."""

    market: Market
    allocation: Allocation
    worst_case: UMConstraints
    """Each buyer's own bundle is worth one radius less than its estimate here, and every other one a radius more."""
    package: Backend
    last_prices: dict[str, Floats] = field(default_factory=dict)
    """Each rule's last prices, if they were no equilibrium. They are a warm start for its next linear program."""

    def by_rule(self, rules: Sequence[Rule], estimated: UMConstraints) -> tuple[list[Floats], bool]:
        """The prices of each rule, and whether `estimated` has an equilibrium with linear prices."""
        deciding_rule = _deciding_rule(rules)
        deciding_prices = self.package.prices(estimated, deciding_rule, near=self.last_prices.get(deciding_rule))
        is_linear = estimated.worst(deciding_prices) <= self.market.tolerance
        found = []
        for rule in rules:
            if not isinstance(rule, str):
                prices = own_price_rule(rule)(self.market, self.allocation)
            elif rule == "certified":
                prices = self.package.prices(self.worst_case, "balanced")
            elif rule == deciding_rule:
                prices = deciding_prices
            elif is_linear:  # Many prices are optimal, and a warm start would pick among them.
                prices = self.package.prices(estimated, rule)
            else:
                prices = self.package.prices(estimated, rule, near=self.last_prices.get(rule, deciding_prices))
            if not is_linear:
                self.last_prices[name_of(rule)] = prices
            found.append(prices)
        return found, is_linear


def _deciding_rule(rules: Sequence[Rule]) -> str:
    """A rule whose prices are an equilibrium if there is one. Using the first of `rules` saves a linear program."""
    first = rules[0]
    if isinstance(first, str) and first != "certified":
        return first
    return "total-slack"


def name_of(rule: Rule) -> str:
    """A researcher's rule goes by the name of its function."""
    return rule if isinstance(rule, str) else rule["name"]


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
    radii = np.take(stored.errors, stored.rounds)
    worst_case = UMConstraints(pairs, allocation, offered=values + radii, held=values - radii)
    pricer = Pricer(market, allocation, worst_case, package)
    row = stored.row | against_the_truth(stored, allocation, optimum)

    for is_sampled in sampled_empty:
        priced_values = values
        if is_sampled:
            priced_values = values - pairs.spread(empty_bundle_values(pairs, stored.means, allocation))
        all_prices, is_linear = pricer.by_rule(rules, UMConstraints.of(Market(pairs, priced_values), allocation))
        for rule, prices in zip(rules, all_prices, strict=True):
            # Our rules give unsold goods away. A rule that does not would buy a lower UM loss at the seller's cost.
            sellers_loss = float(pairs.unsold(allocation) @ prices)
            scores = {
                "prices": name_of(rule),
                "sampled_empty": is_sampled,
                "um_loss": max(unchecked_um_loss(truth, allocation, prices), sellers_loss),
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
        "wrongly_pruned": int(stored.was_pruned(winners).sum()),
    }


def empty_bundle_values(pairs: Pairs, means: Floats, allocation: Allocation) -> Floats:
    """The sample mean of each buyer's empty bundle. A loser takes that bundle only if its mean is above 0."""
    values = np.zeros(len(allocation))
    values[pairs.owners[pairs.empty]] = means[pairs.empty]
    return np.where(allocation == NOTHING, np.maximum(values, 0.0), values)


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
