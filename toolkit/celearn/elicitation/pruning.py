"""EAP's pruning test (Lemma 3): v̂_i(S) + w◇ + 2ε̂n < w*(M̂), for each choice of the bound w◇."""

from collections.abc import Callable

import numpy as np

from celearn.market import Market, Pairs
from celearn.market.parts import is_split
from celearn.market.values import TOLERANCE
from celearn.support.arrays import Bools, Floats, Ints, largest
from celearn.welfare import fastest, solver_for, usable
from celearn.welfare.conflict_free import conflict_free_bounds

BOUNDS = ("exact", "relaxed", "two-pass")
TWO_PASS_BUDGETS = (180, 90, 60, 45)
_FEW = 16
"""Once at most one pair in this many is active, it pays to solve a market of those alone."""

Bound = str | Callable[[Market, Ints], Floats]
"""One of BOUNDS, or a function that bounds from above the submarkets of the pairs at some positions."""


def surviving(pairs: Pairs, means: Floats, active: Bools, epsilons: Floats, bound: Bound, budget: int | None) -> Bools:
    """`survivors` for each of a stack of runs, as a mask. Under unit demand, one pass tests them all."""
    means = means.copy()
    means[:, pairs.empty] = 0.0
    if bound == "exact" and budget is None and usable(pairs, "assignment"):
        from celearn.welfare.matchings import Matchings

        means[~active] = 0.0
        solved = Matchings(pairs, means)
        needed = solved.welfare - 2 * epsilons * len(pairs.buyers) - TOLERANCE * np.abs(means).max(axis=1)
        return np.asarray(active & (solved.submarkets() + means >= needed[:, None]))
    kept = np.zeros_like(active)
    for run, (values, epsilon) in enumerate(zip(means, epsilons.tolist(), strict=True)):
        kept[run, survivors(Market(pairs, values), np.flatnonzero(active[run]), epsilon, bound, budget)] = True
    return kept


def survivors(estimates: Market, active: Ints, epsilon: float, bound: Bound, budget: int | None) -> Ints:
    """The active pairs that remain after testing at most `budget` of them.

    M̂ holds only the active pairs, which are all that ε̂ covers. The relaxation also sees the last
    estimates of pruned pairs, as the paper's did; more bids can only raise an upper bound.
    """
    if bound == "exact" and 0 < len(active) < len(estimates.values) // _FEW:
        left = Market(estimates.pairs.take(active), estimates.values[active])
        if fastest(left.pairs) in ("assignment", "subsets", "quantities") and not is_split(left.pairs):
            return active[survivors(left, np.arange(len(active)), epsilon, bound, budget)]
    values = np.zeros(len(estimates.values))
    values[active] = estimates.values[active]
    solver = solver_for(Market(estimates.pairs, values))
    needed = solver.welfare - 2 * epsilon * len(estimates.pairs.buyers) - solver.market.tolerance
    promise = values[active]
    if bound == "two-pass":
        promise = promise + conflict_free_bounds(estimates, active)
        hopeful = promise >= needed
        active, promise = active[hopeful], promise[hopeful]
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
