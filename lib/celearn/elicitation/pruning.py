"""EAP's pruning test (Lemma 3): v̂_i(S) + w◇ + 2ε̂n < w*(M̂), for each choice of the bound w◇."""

from collections.abc import Callable

import numpy as np

from celearn.market import Market
from celearn.support.arrays import Floats, Ints, largest
from celearn.welfare import solver_for
from celearn.welfare.relaxation import conflict_free_bounds

BOUNDS = ("exact", "relaxed", "two-pass")
TWO_PASS_BUDGETS = (180, 90, 60, 45)

Bound = str | Callable[[Market, Ints], Floats]
"""One of BOUNDS, or a function that bounds from above the submarkets of the pairs at some positions."""


def survivors(estimates: Market, active: Ints, epsilon: float, bound: Bound, budget: int | None) -> Ints:
    """The active pairs that remain after testing at most `budget` of them.

    M̂ holds only the active pairs, which are all that ε̂ covers. The relaxation also sees the last
    estimates of pruned pairs, as the paper's did; more bids can only raise an upper bound.
    """
    values = np.zeros(len(estimates.values))
    values[active] = estimates.values[active]
    solver = solver_for(Market(estimates.pairs, values))
    needed = solver.welfare - 2 * epsilon * len(estimates.pairs.buyers) - solver.market.tolerance
    promise = values[active]
    if bound == "two-pass":
        promise = promise + conflict_free_bounds(estimates, active)
        active, promise = active[promise >= needed], promise[promise >= needed]
    tested = slice(None) if budget is None else largest(-promise, budget)
    candidates = active[tested]
    if callable(bound):
        rest = bound(solver.market, candidates)
    elif bound == "relaxed":
        rest = conflict_free_bounds(estimates, candidates)
    else:
        rest = solver.submarkets(candidates)
    keep = np.ones(len(active), dtype=bool)
    keep[tested] = ~(values[candidates] + rest < needed)
    return active[keep]
