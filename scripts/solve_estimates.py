"""Solve and score one batch of estimates."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.rules import LINEAR_RULES, priced_by_part
from celearn.market import NOTHING, Market, Pairs
from celearn.support import archive
from celearn.support.archive import Record
from celearn.support.arrays import Floats, Ints
from celearn.welfare import solver_for
from experiments.estimates import stored_means
from experiments.markets import Stack, read_markets
from experiments.settings import Row, Scoring
from plumbing.job import run


class _Scored(NamedTuple):
    row: Row
    allocation: Ints
    prices: Floats


def score(stack: Stack, estimates: Record, settings: Scoring) -> Record:
    """One row, one allocation and one price vector for each run and way to price it."""
    found = (_certified if settings.certify else _both_ways)(stack, estimates, settings)
    rows, allocations, prices = zip(*found, strict=True)
    return Record({"rows": rows}, {"allocations": np.array(allocations), "prices": np.array(prices)})


def _both_ways(stack: Stack, estimates: Record, settings: Scoring) -> Iterator[_Scored]:
    """Table 1: the estimated market's equilibrium in the true market, and the true market's in the estimated one."""
    pairs, means = stack.pairs, np.concatenate(list(stored_means(stack, estimates)))
    markets = np.arange(len(means)) % len(stack.values)
    true_ones = _equilibria(pairs, stack.values, settings)
    for rule, found, true in zip(settings.rules, _equilibria(pairs, means, settings), true_ones, strict=True):
        repeated = true[0][markets], true[1][markets]
        losses = np.hstack([_unit_losses(stack.values[markets], *found), _unit_losses(means, *repeated)]).tolist()
        names = ("um_loss", "um_loss_staying", "reversed_loss", "reversed_loss_staying")
        for row, loss, allocation, prices in zip(estimates.fields["rows"], losses, *found, strict=True):
            yield _Scored(row | {"prices": rule} | dict(zip(names, loss, strict=True)), allocation, prices)


def _equilibria(pairs: Pairs, values: Floats, settings: Scoring) -> Iterator[tuple[Ints, Floats]]:
    """For each rule, the allocations and the prices of a stack of unit-demand markets."""
    from celearn.welfare.matchings import Matchings

    solved = Matchings(pairs, values)
    for rule in settings.rules:
        if rule in ("min", "max"):
            yield solved.allocations, solved.extreme_prices(highest=rule == "max")
        else:
            each = (Alternatives(pairs, held, own, own) for held, own in zip(solved.allocations, values, strict=True))
            yield solved.allocations, np.array([priced_by_part(one, LINEAR_RULES[rule]) for one in each])


def _unit_losses(values: Floats, allocations: Ints, prices: Floats) -> Floats:
    """For full value matrices, each run's UM loss with the choice of walking away, and without it."""
    utilities = values.reshape(len(values), -1, prices.shape[1]) - prices[:, None, :]
    own = np.take_along_axis(utilities.reshape(len(values), -1), allocations, axis=1) * (allocations != NOTHING)
    staying = np.maximum(utilities.max(axis=2) - own, 0.0)
    return np.array([np.maximum(staying, -own).max(axis=1), staying.max(axis=1)]).T


def _certified(stack: Stack, estimates: Record, settings: Scoring) -> Iterator[_Scored]:
    """Table 2. The rules after the first matter only where it finds no equilibrium."""
    pairs, (fields, arrays) = stack.pairs, estimates
    runs = (run for means in stored_means(stack, estimates) for run in zip(means, stack.values, strict=True))
    for (means, truth), row, trace, rounds in zip(
        runs, fields["rows"], fields["traces"], arrays["rounds"], strict=True
    ):
        values, radii = means.copy(), np.array([epsilon for *_, epsilon in trace]).take(rounds)
        values[pairs.empty] = 0.0
        solver = solver_for(Market(pairs, values))
        allocation = solver.allocation
        true, at_worst = (
            Alternatives(pairs, allocation, truth, truth),
            Alternatives(pairs, allocation, values + radii, values - radii),
        )
        facts = {"pairs": len(pairs), "mean_value": float(truth.mean()), "top_value": float(truth.max())}
        hints: dict[str, Floats] = {}
        for sampled_empty in settings.sampled_empty:
            seen = values - pairs.spread(_empty_answers(pairs, means, allocation)) if sampled_empty else values
            estimated, prices = Alternatives(pairs, allocation, seen, seen), None
            for rule in settings.rules:
                first = prices is None
                prices = priced_by_part(estimated, LINEAR_RULES[rule], near=hints.get(rule, prices))
                linear = first and estimated.worst(prices) <= solver.market.tolerance
                certified = at_worst.worst(prices) if linear else math.nan
                scores = {"um_loss": true.worst(prices), "certified_loss": certified, "linear": linear}
                yield _Scored(
                    row | facts | {"prices": rule, "sampled_empty": sampled_empty} | scores, allocation, prices
                )
                if linear:
                    break  # Then many prices are optimal, and a hint would pick among them.
                hints[rule] = prices


def _empty_answers(pairs: Pairs, means: Floats, allocation: Ints) -> Floats:
    """What each buyer's empty bundle seemed to be worth. A loser takes it only if that is above 0."""
    answers = np.zeros(len(allocation))
    answers[pairs.owners[pairs.empty]] = means[pairs.empty]
    return np.where(allocation == NOTHING, np.maximum(answers, 0.0), answers)


def main(markets: Path, estimates: Path, outcomes: Path, settings: Scoring) -> None:
    batch = zip(read_markets(markets), archive.read(estimates, "estimates"), strict=True)
    archive.write(outcomes, "outcomes", (score(stack, found, settings) for stack, found in batch))


if __name__ == "__main__":
    run(main)
