"""Checks of a welfare solver against brute force, and a market of independent parts to try one on."""

import numpy as np
import pytest

from celearn import Market
from celearn.market import NOTHING
from celearn.market.units import Units
from celearn.welfare import choose_solver
from helpers import reference


def check_solver(solver, market):
    """The allocation is feasible and optimal, and every submarket is exact."""
    assert solver.welfare == pytest.approx(reference.welfare(list(market.bids()), market.supply))
    assert market.welfare(solver.allocation) == pytest.approx(solver.welfare)
    assert market.pairs.unsold(solver.allocation).min() >= 0
    expected = [reference.submarket(market, *pair) for pair in market.pairs]
    assert solver.submarkets(np.arange(len(expected))) == pytest.approx(expected, abs=1e-9)


def assert_optimal(market, name):
    """The solver called `name` proves an optimum, on a market with one unit of each good."""
    solver = choose_solver(market, name)
    bids = list(market.bids())
    chosen = [bids[k] for k in solver.allocation if k != NOTHING]
    goods = [good for _, bundle, _ in chosen for good in bundle]
    assert len(goods) == len(set(goods))
    assert all(market.pairs.owners[k] == i for i, k in enumerate(solver.allocation) if k != NOTHING)
    assert all(value > 0 for *_, value in chosen)
    assert solver.welfare == pytest.approx(sum(value for *_, value in chosen))
    assert solver.welfare == pytest.approx(reference.welfare(bids))
    assert solver.gap == 0


def true_submarkets(market):
    return np.array([reference.submarket(market, *pair) for pair in market.pairs])


def everything(market):
    """The positions of all the pairs."""
    return np.arange(len(market.pairs))


def in_blocks(rng, *, parts, units=1):
    """In each part, 24 buyers bid on a few of 14 goods, or on several units of a few of 4."""
    goods = 14 if units == 1 else 4
    bids = {}
    for buyer in range(24 * parts):
        for _ in range(3):
            wanted = goods * (buyer % parts) + rng.choice(goods, rng.integers(1, 4), replace=False)
            bundle = Units({good: int(rng.integers(1, 1 + min(units, 3))) for good in wanted.tolist()})
            bids[buyer, bundle] = sum(bundle.values()) * rng.uniform(1, 10)
    supply = {good: units for _, bundle in bids for good in bundle}
    return Market.from_bids([(*pair, value) for pair, value in bids.items()], supply=supply)
