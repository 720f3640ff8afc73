"""The values within the intervals that suit an allocation least, and those that suit it best.

An allocation is at its worst when each held bundle is at its lower bound, and every other bundle at its upper bound. So
what holds in that one market holds for all values in the intervals. See "Certificates" in docs/guarantee.md.

`plain_intervals` rewrites any side constraints away. The other functions here take the intervals that it returns.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.evidence.intervals import Intervals
from celearn.market import NOTHING, Allocation, Market
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare import choose_solver
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import winning_pairs
from noisy_markets.um_constraints import UMConstraints


def plain_intervals(intervals: Intervals) -> Intervals:
    """The intervals in the plain market, into which the side constraints are rewritten."""
    rewrite = rewrite_for(intervals.estimates.pairs)
    lower, upper = rewrite.bounds(intervals.lower, intervals.upper)
    return replace(intervals, estimates=rewrite.market(intervals.estimates.values), lower=lower, upper=upper)


def worst_case_constraints(plain: Intervals, allocation: Allocation) -> UMConstraints:
    """The UM constraints with each buyer's own bundle at its lower bound, and every other at its upper bound.

    At any prices, their violations bound the true violations from above.
    """
    return rewrite_for(plain.estimates.pairs).um_constraints(allocation, offered=plain.upper, held=plain.lower)


def best_case_constraints(plain: Intervals, allocation: Allocation) -> UMConstraints:
    """The UM constraints with each buyer's own bundle at its upper bound, and every other at its lower bound.

    At any prices, their violations bound the true violations from below.
    """
    return rewrite_for(plain.estimates.pairs).um_constraints(allocation, offered=plain.lower, held=plain.upper)


def payment_caps(plain: Intervals, allocation: Allocation) -> Floats | None:
    """The most that each buyer may pay, which is the estimate of its bundle. None if payments have no cap."""
    return rewrite_for(plain.estimates.pairs).payment_caps(plain.estimates.values, allocation)


def least_favourable_market(plain: Intervals, allocation: Allocation, epsilon: float = 0.0) -> Market:
    """The market w_ε, with the held bundles at their lower bounds and all others at their upper bounds.

    Each winner's own bundle is then raised by ε, and each loser's bundles are lowered by ε. So every buyer loses ε by
    changing its bundle.
    """
    pairs = plain.estimates.pairs
    winning = winning_pairs(allocation)
    losers_epsilon = np.where(allocation == NOTHING, epsilon, 0.0)
    values = plain.upper - pairs.spread(losers_epsilon)
    values[winning] = plain.lower[winning] + epsilon
    values[pairs.empty] = 0.0
    return Market(pairs, values)


class BundleLoss(NamedTuple):
    """The loss ε that bundle prices can certify, and a solver of the least favourable market w_ε."""

    epsilon: float
    solver: AnytimeSolver


def least_bundle_loss(plain: Intervals, allocation: Allocation, deadline: Deadline = NEVER) -> BundleLoss:
    """The least ε at which `allocation` is optimal in w_ε. Core prices of that market have a UM loss of at most ε.

    Another allocation's advantage in w_ε falls by ε for each buyer whose bundle differs. So the least ε is the largest
    ratio of an advantage in w₀ to that number of buyers. Dinkelbach's method finds it: solve w_ε, raise ε until the
    allocation found has no advantage, and repeat. See "Bundle prices" in docs/guarantee.md.
    """
    winning = winning_pairs(allocation)
    epsilon = 0.0
    solver = choose_solver(least_favourable_market(plain, allocation), deadline=deadline)
    while solver.gap == 0:
        next_epsilon = epsilon + _advantage_per_changed_buyer(solver, winning)
        if next_epsilon <= epsilon:
            return BundleLoss(epsilon, solver)
        epsilon = next_epsilon
        market = least_favourable_market(plain, allocation, epsilon)
        solver = solver.with_values(market.values, deadline, winning)
    # Time ran out. Every other allocation changes at least one buyer, so the bound on its whole advantage is enough.
    return BundleLoss(epsilon + solver.gap_above(winning), solver)


def _advantage_per_changed_buyer(best: AnytimeSolver, winning: Ints) -> float:
    """The optimum's advantage over `winning` for each buyer that it changes.

    If the market is solved in independent parts, this is the largest of their ratios.
    """
    ratios = []
    for _, part_best, part_winning in best.by_part(winning):
        changed_pairs = np.setxor1d(part_best.winning, part_winning)
        changed_buyers = np.unique(part_best.market.pairs.owners[changed_pairs])
        ratios.append(part_best.gap_above(part_winning) / max(len(changed_buyers), 1))
    return max(ratios)
