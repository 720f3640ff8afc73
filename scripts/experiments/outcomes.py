"""Stage 3: an equilibrium of each estimated market, scored against the true one."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from experiments.estimates import Run, SolverFor, stored_runs
from experiments.markets import Group
from experiments.settings import LOSS_COLUMNS, Row, Scoring
from noisy_markets import welfare
from noisy_markets.alternatives import Alternatives
from noisy_markets.archive import Record
from noisy_markets.arrays import Floats
from noisy_markets.markets import NOTHING, Allocation, Market, Pairs
from noisy_markets.prices import by_program, largest_gain, linear_prices


class Solvers(NamedTuple):
    """The paper's library, unless a market or a price rule needs the toolkit."""

    solver_for: SolverFor
    prices: Callable[..., Floats]
    """A function like `by_program`."""


PAPER = Solvers(welfare.solver_for, by_program)
_ByRule = dict[str, tuple[Allocation, Floats]]
"""An allocation and prices for each price rule."""


class _Scored(NamedTuple):
    row: Row
    allocation: Allocation
    prices: Floats


def score(group: Group, estimates: Record, settings: Scoring, solvers: Solvers = PAPER) -> Record:
    """One row, one allocation and one price vector for each run and way to price it."""
    runs = stored_runs(group, estimates)
    if settings.certify:
        scored = [outcome for run in runs for outcome in _table2_outcomes(run, settings, solvers)]
    else:
        scored = list(_table1_outcomes(group, list(runs), settings, solvers))
    rows, allocations, prices = zip(*scored, strict=True)
    return Record({"rows": rows}, {"allocations": np.array(allocations), "prices": np.array(prices)})


def _table1_outcomes(group: Group, runs: list[Run], settings: Scoring, solvers: Solvers) -> Iterator[_Scored]:
    """The estimated market's equilibrium in the true market, as the paper says, or the reverse, as it computed."""
    numbers = [truth.number for truth in group]
    true = dict(zip(numbers, _equilibria([truth.market for truth in group], settings, solvers), strict=True))
    estimates = [Market(run.truth.market.pairs, run.means) for run in runs]
    for run, estimated, equilibria in zip(runs, estimates, _equilibria(estimates, settings, solvers), strict=True):
        for rule, found in equilibria.items():
            row = run.row | {"prices": rule}
            for scored_in, walk_away in settings.losses:
                if scored_in == "truth":
                    loss = largest_gain(run.truth.market, *found, walk_away=walk_away)
                else:
                    loss = largest_gain(estimated, *true[run.truth.number][rule], walk_away=walk_away)
                row[LOSS_COLUMNS[scored_in, walk_away]] = loss
            yield _Scored(row, *found)


def _equilibria(markets: list[Market], settings: Scoring, solvers: Solvers) -> list[_ByRule]:
    """The equilibria of some unit-demand markets. It is quicker to allocate in all of them before pricing any."""
    solved = [solvers.solver_for(market) for market in markets]
    allocations = [best.allocation for best in solved]
    return [
        {rule: (allocation, linear_prices(best, rule, solvers.prices)) for rule in settings.rules}
        for best, allocation in zip(solved, allocations, strict=True)
    ]


def _table2_outcomes(run: Run, settings: Scoring, solvers: Solvers) -> Iterator[_Scored]:
    """The estimated optimum at each rule's prices. Those after the first matter only if it finds no equilibrium."""
    truth, pairs = run.truth.market, run.truth.market.pairs
    values = run.means.copy()
    values[pairs.empty] = 0.0
    best = solvers.solver_for(Market(pairs, values))
    allocation = best.allocation
    facts = {"pairs": len(pairs), "mean_value": float(truth.values.mean()), "top_value": float(truth.values.max())}
    hints: dict[str, Floats] = {}
    for sampled_empty in settings.sampled_empty:
        seen = values - pairs.spread(_empty_answers(pairs, run.means, allocation)) if sampled_empty else values
        estimated = Alternatives(pairs, allocation, seen, seen)
        prices = None
        for rule in settings.rules:
            is_first = prices is None
            prices = solvers.prices(estimated, rule, near=hints.get(rule, prices))
            is_linear = is_first and estimated.worst(prices) <= best.market.tolerance
            scores = {
                "um_loss": largest_gain(truth, allocation, prices),
                "certified_loss": _certified_loss(run, values, allocation, prices) if is_linear else math.nan,
                "linear": is_linear,
            }
            yield _Scored(
                run.row | facts | {"prices": rule, "sampled_empty": sampled_empty} | scores, allocation, prices
            )
            if is_linear:
                break  # Then many prices are optimal, and a hint would pick among them.
            hints[rule] = prices


def _certified_loss(run: Run, values: Floats, allocation: Allocation, prices: Floats) -> float:
    """The loss if each buyer's own bundle is worth one radius less than its estimate, and every other one more."""
    radii = np.take(run.errors, run.rounds)
    return Alternatives(run.truth.market.pairs, allocation, offered=values + radii, held=values - radii).worst(prices)


def _empty_answers(pairs: Pairs, means: Floats, allocation: Allocation) -> Floats:
    """What each buyer's empty bundle seemed to be worth. A loser takes it only if that is above 0."""
    answers = np.zeros(len(allocation))
    answers[pairs.owners[pairs.empty]] = means[pairs.empty]
    return np.where(allocation == NOTHING, np.maximum(answers, 0.0), answers)
