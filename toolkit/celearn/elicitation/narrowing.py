"""Which confidence intervals must narrow before the target is met, and by what factor.

No choice made here can make a certificate false, as the intervals hold under any rule of sampling. The choices decide
only how many samples a run takes. "Why the learner stops" in docs/guarantee.md proves that these ones end the run.

The radius of an interval is the stated bias plus noise, and samples shrink only the noise. The plan uses these terms:

- The *floor* is the lower bound on the UM loss of linear prices that charge no winner more than its estimate.
- The *plain* market is the one into which any side constraints are rewritten.
- The *noiseless* intervals are what unlimited samples would leave, if the estimates are right: estimate ± bias.
- The *least target* R is the smallest target that the noiseless intervals meet. Without a bias, R = 0.
- The *slack* is how much the noise may add to R. For a target τ that is within reach, it is τ − R.

Each UM constraint compares two pairs: a buyer's own bundle and an alternative. Its *certified violation* is the most
that the intervals let the buyer gain by switching. Where that spoils the certificate, the plan works out the
constraint's *room*, which is how much noise it can bear, and shares that between the two pairs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from celearn.elicitation.goal import Goal, Stop
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.certified_bounds import loss_floor
from celearn.evidence.intervals import Intervals
from celearn.evidence.worst_case import (
    best_case_constraints,
    least_bundle_loss,
    least_favourable_market,
    payment_caps,
    plain_intervals,
    worst_case_constraints,
)
from celearn.market import NOTHING, Allocation, Market, won
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.search import search_for
from celearn.support.deadline import Deadline
from celearn.welfare import choose_solver
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import as_allocation, winning_pairs
from noisy_markets.um_constraints import UMConstraints

LEAST_SLACK = 0.04
"""The slack is at least this share of the target. Otherwise a target just above R would take unlimited samples."""
_OWN_BUNDLE_SHARE = 1 / 3
"""The share of a constraint's room for the buyer's own bundle. It is cheaper to narrow than its many alternatives."""
_ROUNDING_MARGIN = 1 - 1e-6
"""The plan aims at this share of the target, so that rounding in the final prices cannot miss the target."""


@dataclass(frozen=True)
class Plan:
    """The outcome that the learner is trying to certify, and the narrowing that its certificate needs."""

    allocation: Allocation
    """The welfare-maximising allocation of the estimated market."""
    prices: Floats | None
    """The linear prices, in the plain market, that the plan was made for, if any."""
    shrink: Floats
    """For each pair, the factor by which the noise in its radius must fall. A factor up to 1 asks for nothing."""
    excess_loss: float
    """The certified UM loss less the floor, or an estimate of that."""
    is_narrow_enough: Callable[[Intervals], bool]
    """A quick test of whether later intervals already do what the plan asks, so that it is time to plan again."""
    least_target: float = 0.0
    """R. If the estimates are right, unlimited samples would meet no lower target."""
    stop: Stop = Stop.MET
    """Why the run stops, if the plan needs no narrowing."""

    @property
    def needs_narrowing(self) -> bool:
        """Whether any interval must narrow."""
        return bool(self.shrink.max() > 1)


class _NoiseSplit(NamedTuple):
    """The noiseless intervals, and how far each actual interval reaches above and below its noiseless one."""

    noiseless: Intervals
    above: Floats
    below: Floats


def plan_narrowing(intervals: Intervals, goal: Goal) -> Plan:
    """Solve the estimated market, and find the intervals that keep its certificate from meeting the goal."""
    rewrite = rewrite_for(intervals.estimates.pairs)
    plain = plain_intervals(intervals)
    goal = replace(goal, target_loss=goal.target_loss * _ROUNDING_MARGIN)
    optimum = search_for(intervals.estimates, deadline=goal.deadline.share(0.3))
    assert isinstance(optimum, AnytimeSolver)
    winning = rewrite.final_winners(plain.estimates.values, optimum.winning)
    allocation = as_allocation(plain.estimates.pairs, winning)

    if not intervals.bounded:  # Nothing can be certified until every pair has finite bounds.
        shrink = np.where(np.isfinite(intervals.upper - intervals.lower), 0.0, np.inf)
        return Plan(allocation, prices=None, shrink=shrink, excess_loss=math.inf, is_narrow_enough=lambda _: False)

    if goal.bundle:
        plan = _plan_against_blocking(plain, optimum, allocation, goal)
    else:
        priced_market = Market(rewrite.priced_pairs(winning), plain.estimates.values)
        plan = _plan_for_linear_prices(replace(plain, estimates=priced_market), allocation, goal)
        assert plan.prices is not None
        gap_per_buyer = math.inf
        if rewrite.has_rm_condition:  # Theorem 3: the certified UM loss then bounds the welfare gap for each buyer.
            gap_per_buyer = worst_case_constraints(plain, allocation).worst(plan.prices)
        if plan.excess_loss <= goal.target_loss < gap_per_buyer:  # Only the welfare gap may still miss the target.
            plan = replace(_plan_against_blocking(plain, optimum, allocation, goal), prices=plan.prices)

    if optimum.gap != 0:
        return replace(plan, stop=Stop.TIME)
    return plan


def _split_off_noise(intervals: Intervals) -> _NoiseSplit:
    values = intervals.estimates.values
    lower = np.maximum(intervals.lower, values - intervals.bias)
    upper = np.minimum(intervals.upper, values + intervals.bias)
    noiseless = replace(intervals, lower=lower, upper=upper)
    return _NoiseSplit(noiseless, above=intervals.upper - upper, below=lower - intervals.lower)


def _slack_for_noise(target: float, least_target: float) -> tuple[float, Stop]:
    """The slack, and why the run stops once the noise fits in it.

    The slack is τ − R. If R is above τ, it is (R − τ) / 2, which is too little for noise to explain the miss.
    It is never below the share LEAST_SLACK of τ.
    """
    least_slack = LEAST_SLACK * target
    if target - least_target >= least_slack:
        return target - least_target, Stop.MET
    return max((least_target - target) / 2, least_slack), Stop.BIAS


def _plan_for_linear_prices(intervals: Intervals, allocation: Allocation, goal: Goal) -> Plan:
    """Plan to reach certified UM loss ≤ floor + R + slack, in a plain market.

    On the noiseless intervals let the certified UM loss be z and the floor f, so that R = z − f. Noise raises the loss
    above z, and lowers the floor below f. The plan narrows two kinds of constraint:

    - those whose certified violation exceeds max(floor, f − slack / 2) + R + slack, to lower the loss to that level;
    - while floor < f − slack / 2, those that bind at f, to raise the floor to f − slack / 2.
    """
    noise = _split_off_noise(intervals)
    caps = payment_caps(intervals, allocation)

    # Prices that only minimise the worst violation leave other constraints needlessly tight, and each costs samples.
    constraints = worst_case_constraints(noise.noiseless, allocation)
    prices, proven = priced_by_part(constraints, "balanced", goal.deadline, caps=caps)
    noiseless_violations = constraints.violations(prices)
    noiseless_loss = float(noiseless_violations.max(initial=0.0))  # z

    floor = 0.0
    if noiseless_loss > intervals.estimates.tolerance:
        floor = loss_floor(intervals, allocation, prices, caps, goal.deadline)
    floor_violations = noiseless_violations  # Without a bias, the best case is the same as the worst case.
    if np.any(intervals.bias):
        best_case = best_case_constraints(noise.noiseless, allocation)
        floor_prices, _ = priced_by_part(best_case, "least-worst", goal.deadline, prices, caps)
        floor_violations = best_case.violations(floor_prices)
    noiseless_floor = min(float(floor_violations.max(initial=0.0)), noiseless_loss)  # f

    least_target = noiseless_loss - noiseless_floor
    slack, stop = _slack_for_noise(goal.target_loss, least_target)
    certified_violations = worst_case_constraints(intervals, allocation).violations(prices)
    excess_loss = float(certified_violations.max(initial=0.0)) - floor

    shrink = np.zeros(len(intervals.lower))
    if excess_loss > least_target + slack:
        wanted_floor = noiseless_floor - slack / 2
        wanted_loss = max(floor, wanted_floor) + least_target + slack
        violated = np.flatnonzero(certified_violations > wanted_loss)
        rooms = wanted_loss - noiseless_violations[violated]
        shrink = _shrink_factors(constraints, violated, rooms, offered_noise=noise.above, held_noise=noise.below)
        if floor < wanted_floor:
            binding = np.flatnonzero(floor_violations >= noiseless_floor - slack / 100)
            rooms = np.full(len(binding), slack / 2)
            for_floor = _shrink_factors(constraints, binding, rooms, offered_noise=noise.below, held_noise=noise.above)
            shrink = np.maximum(shrink, for_floor)

    def is_narrow_enough(later: Intervals) -> bool:
        plain = plain_intervals(later)
        return worst_case_constraints(plain, allocation).worst(prices) <= floor + least_target + slack

    return Plan(allocation, prices, shrink, excess_loss, is_narrow_enough, least_target, stop if proven else Stop.TIME)


def _plan_against_blocking(intervals: Intervals, optimum: AnytimeSolver, allocation: Allocation, goal: Goal) -> Plan:
    """Plan to rule out every blocking allocation, in a plain market.

    An allocation blocks the incumbent `allocation` if it has too much more welfare in the least favourable market,
    where the incumbent's bundles are at their lower bounds and all others at their upper bounds. With ε = R + slack:

    - bundle prices allow it a gap of ε for each buyer whose bundle changes, which that market deducts from its values;
    - linear prices allow it a gap of ε × the number of buyers, which is the target for the welfare gap.

    A challenger's *shortfall* D is how far it is below the optimum without noise. It cannot block if the noise of each
    buyer i that it moves adds at most slack + sᵢ · D, for shares sᵢ that sum to 1. That is its constraint's room.

    `optimum` solves the estimated market. Sampling where two allocations differ is the idea of CLUCB (Chen and others,
    2014).
    """
    incumbent = winning_pairs(allocation)
    noise = _split_off_noise(intervals)
    if np.any(intervals.bias):
        least_target, noiseless_optimum = _least_target_against_blocking(noise.noiseless, allocation, goal)
    else:  # The noiseless intervals are just the estimates.
        least_target, noiseless_optimum = 0.0, optimum
    slack, stop = _slack_for_noise(goal.target_loss, least_target)
    if noiseless_optimum.gap:
        stop = Stop.TIME

    epsilon = least_target + slack
    if goal.bundle:
        cost_of_change = epsilon
        allowed_gap = 0.0
    else:
        cost_of_change = 0.0
        allowed_gap = len(allocation) * epsilon

    def best_challenger(plain: Intervals, deadline: Deadline) -> AnytimeSolver:
        return choose_solver(least_favourable_market(plain, allocation, cost_of_change), deadline=deadline)

    def is_narrow_enough(later: Intervals) -> bool:
        plain = plain_intervals(later)
        return best_challenger(plain, goal.deadline).gap_above(incumbent) <= allowed_gap

    challenger = best_challenger(intervals, goal.deadline.share(0.5))
    gap = challenger.gap_above(incumbent)
    shrink = np.zeros(len(intervals.lower))
    excess_loss = 0.0
    if gap > allowed_gap:
        constraints = worst_case_constraints(noise.noiseless, allocation)
        rows, shortfalls = _blocking_rows(noiseless_optimum, challenger, allocation, allowed_gap)
        rooms = slack + np.maximum(shortfalls, 0.0) * _buyer_shares(constraints, rows)
        shrink = _shrink_factors(constraints, rows, rooms, offered_noise=noise.above, held_noise=noise.below)
        buyers_moved = max(int(np.count_nonzero(challenger.allocation != allocation)), 1)
        excess_loss = epsilon + (gap - allowed_gap) / buyers_moved
    return Plan(allocation, None, shrink, excess_loss, is_narrow_enough, least_target, stop)


def _least_target_against_blocking(
    noiseless: Intervals, allocation: Allocation, goal: Goal
) -> tuple[float, AnytimeSolver]:
    """R, as the least ε at which nothing blocks on the noiseless intervals, and a solver of their worst-case market."""
    deadline = goal.deadline.share(0.3)
    if goal.bundle:
        return least_bundle_loss(noiseless, allocation, deadline)
    solver = choose_solver(least_favourable_market(noiseless, allocation), deadline=deadline)
    welfare_gap = solver.gap_above(winning_pairs(allocation))
    return welfare_gap / len(allocation), solver


def _blocking_rows(
    optimum: AnytimeSolver, challenger: AnytimeSolver, allocation: Allocation, allowed_gap: float
) -> tuple[Ints, Floats]:
    """The alternatives that a blocking allocation may take, as rows of `UMConstraints`, and the shortfall of each.

    `optimum` solves the market without noise, and `challenger` the least favourable one. A pair's shortfall is the
    least of any allocation that takes it. Empty bundles come only from the challenger's optimum, with its shortfall.
    """
    market = optimum.market
    least_favourable_values = challenger.market.values
    welfare_with_pair = least_favourable_values + challenger.submarkets(np.arange(len(market.pairs)))
    may_block = welfare_with_pair > challenger.market.welfare(allocation) + allowed_gap
    may_block &= rewrite_for(market.pairs).may_win(least_favourable_values)
    may_block[challenger.winning] = True
    may_block[winning_pairs(allocation)] = False
    pair_rows = np.flatnonzero(may_block)
    pair_shortfalls = optimum.welfare - market.values[pair_rows] - optimum.submarkets(pair_rows)

    # A winner who gets nothing from the challenger takes the empty bundle, whose rows follow those of the pairs.
    dropped_winners = np.flatnonzero((challenger.allocation == NOTHING) & (allocation != NOTHING))
    empty_rows = len(market.pairs) + dropped_winners
    empty_shortfalls = np.full(len(dropped_winners), optimum.welfare - market.welfare(challenger.allocation))
    return np.append(pair_rows, empty_rows), np.append(pair_shortfalls, empty_shortfalls)


def _buyer_shares(constraints: UMConstraints, rows: Ints) -> Floats:
    """For each row, its buyer's share of a shortfall. The buyers' shares sum to 1.

    A buyer with many rows costs most to narrow, so a share is proportional to the square root of their number.
    """
    buyers = constraints.owners[rows]
    weights = np.sqrt(np.bincount(buyers, minlength=len(constraints.allocation)))
    shares: Floats = weights / max(weights.sum(), 1.0)
    return shares[buyers]


def _shrink_factors(
    constraints: UMConstraints, rows: Ints, rooms: Floats, *, offered_noise: Floats, held_noise: Floats
) -> Floats:
    """For each pair, its noise divided by the noise that the constraints in `rows` allow it.

    Each of those needs offered_noise[alternative] + held_noise[own bundle] ≤ its room. A buyer's own bundle is allowed
    a fixed share of the buyer's smallest room, and each alternative whatever the own bundle leaves.
    """
    allocation = constraints.allocation
    buyers = constraints.owners[rows]
    own_noise = won(held_noise, allocation)
    own_allowance = np.full(len(allocation), np.inf)
    np.minimum.at(own_allowance, buyers, _OWN_BUNDLE_SHARE * rooms)
    alternative_allowance = rooms - np.minimum(own_noise, own_allowance)[buyers]

    shrink = np.zeros(len(offered_noise))
    is_pair = rows < len(offered_noise)  # The other rows offer the empty bundle, which has no noise.
    shrink[rows[is_pair]] = offered_noise[rows[is_pair]] / alternative_allowance[is_pair]
    is_winner = allocation != NOTHING
    shrink[allocation[is_winner]] = (own_noise / own_allowance)[is_winner]
    return shrink
