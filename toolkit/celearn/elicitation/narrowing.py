"""Which intervals must narrow, and by how much. Any choice keeps the guarantee, and this one ends.

For people who will not answer everything, `in_turns` and `most_helpful` pick the few questions that help most.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.certificate import at_worst, least_favourable, loss_floor, shortfall
from celearn.evidence.source import Intervals, Questions
from celearn.market import NOTHING, Allocation, won
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare import solver_for
from celearn.welfare.solver import Solver
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints, groups, largest
from noisy_markets.errors import require

_OWN_SHARE = 1 / 3
"""The part of a row's room that the buyer's own bundle may use: there is one of it, and many alternatives."""
_MARGIN = 1 - 1e-6
"""The plan aims just under the target, so that rounding in the final prices cannot miss it."""
_STEPS = 1000
_CANDIDATES = 20_000


@dataclass(frozen=True)
class Goal:
    """A target loss, at prices per good or at `bundle` prices."""

    target_loss: float
    bundle: bool = False
    deadline: Deadline = NEVER
    test_scale: bool = False
    """Whether enough answers must also be repeated to test a noise scale."""
    total: float | None = None
    """What the payments must add up to."""

    def __post_init__(self) -> None:
        require(0 < self.target_loss < math.inf, f"the target loss must be a number above 0, not {self.target_loss}")


@dataclass(frozen=True)
class Plan:
    """Each pair's radius must fall by the factor `shrink`. If none is above 1, the outcome meets the target."""

    allocation: Allocation
    prices: Floats | None
    shrink: Floats
    excess: float
    """The certified loss above the floor, or an estimate of it."""
    looks_done: Callable[[Intervals], bool]
    """A quick test of whether later intervals have narrowed enough to plan again."""
    is_final: bool = False
    """Whether the asking ended because no question was left that could help."""


def plan_narrowing(intervals: Intervals, goal: Goal) -> Plan:
    """Solve the estimated market, and find the intervals that spoil its certificate."""
    market = intervals.estimates
    target = goal.target_loss * _MARGIN
    best = solver_for(market, deadline=goal.deadline.share(0.3))
    if not intervals.bounded:
        unbounded = np.where(np.isfinite(intervals.upper - intervals.lower), 0.0, np.inf)
        return Plan(best.allocation, None, unbounded, math.inf, lambda _: False)
    if goal.bundle:
        return _against_rivals(intervals, best, None, target, goal.deadline)
    plan = _for_linear_prices(intervals, best.allocation, target, goal.deadline)
    assert plan.prices is not None
    if plan.excess > target or at_worst(intervals, best.allocation).worst(plan.prices) <= target:
        return plan  # A certified loss bounds the welfare gap too (Theorem 3).
    return _against_rivals(intervals, best, plan.prices, target, goal.deadline)


def _for_linear_prices(intervals: Intervals, allocation: Allocation, target: float, deadline: Deadline) -> Plan:
    market = intervals.estimates
    estimated = Alternatives.of(market, allocation)
    prices = priced_by_part(estimated, "least-worst", deadline)
    violations = estimated.violations(prices)
    least = float(violations.max(initial=0.0))
    floor = loss_floor(intervals, allocation, prices, deadline) if least > market.tolerance else 0.0
    certified = at_worst(intervals, allocation).violations(prices)
    excess = float(certified.max(initial=0.0)) - floor
    shrink = np.zeros(len(market.pairs))
    if excess > target:
        above, below = intervals.upper - market.values, market.values - intervals.lower
        # Half of the target goes to lifting the floor towards `least`, and whatever that leaves to the top.
        level = max(floor, least - target / 2) + target
        rows = np.flatnonzero(certified > level)
        shrink = _shrinkage(estimated, rows, level - violations[rows], offered=above, held=below)
        if floor < least - target / 2:
            rows = np.flatnonzero(violations >= least - target / 100)
            room = np.full(len(rows), target / 2)
            shrink = np.maximum(shrink, _shrinkage(estimated, rows, room, offered=below, held=above))

    def looks_done(now: Intervals) -> bool:
        return at_worst(now, allocation).worst(prices) <= floor + target

    return Plan(allocation, prices, shrink, excess, looks_done)


def _against_rivals(
    intervals: Intervals, best: Solver, prices: Floats | None, target: float, deadline: Deadline
) -> Plan:
    """Narrow the pairs of every allocation that beats ours by more than `allowed` in the least favourable market."""
    market, allocation, pairs = best.market, best.allocation, best.market.pairs
    # At bundle prices the target is for each change of bundle, and at `prices` per good for the welfare gap.
    epsilon, allowed = (target, 0.0) if prices is None else (0.0, len(allocation) * target)

    def looks_done(now: Intervals) -> bool:
        rival = solver_for(least_favourable(now, allocation, epsilon), deadline=deadline)
        return shortfall(rival, allocation) <= allowed

    rival = solver_for(least_favourable(intervals, allocation, epsilon), deadline=deadline.share(0.5))
    lead = shortfall(rival, allocation)
    if lead <= allowed:
        return Plan(allocation, prices, np.zeros(len(pairs)), 0.0, looks_done)
    rows, behind = _contested_rows(best, rival, allowed)
    # A rival may use the target once for each buyer that it moves, and once what it is estimated to be behind.
    # Buyers with many contested pairs cost most to narrow, so they get most of that.
    estimated = Alternatives.of(market, allocation)
    weights = np.sqrt(np.bincount(estimated.owners[rows], minlength=len(allocation)))
    shares = weights / max(weights.sum(), 1.0)
    room = target + np.maximum(behind, 0.0) * shares[estimated.owners[rows]]
    above, below = intervals.upper - market.values, market.values - intervals.lower
    moved = max(int(np.count_nonzero(rival.allocation != allocation)), 1)
    shrink = _shrinkage(estimated, rows, room, offered=above, held=below)
    return Plan(allocation, prices, shrink, target + (lead - allowed) / moved, looks_done)


def _contested_rows(best: Solver, rival: Solver, allowed: float) -> tuple[Ints, Floats]:
    """The alternatives that some leading rival takes, and how far the best allocation with each is estimated behind."""
    market, allocation = best.market, best.allocation
    best_with_pair = rival.market.values + rival.submarkets(np.arange(len(market.pairs)))
    contested = (best_with_pair > rival.market.welfare(allocation) + allowed) & (rival.market.values > 0)
    contested[rival.allocation[rival.allocation != NOTHING]] = True
    contested[allocation[allocation != NOTHING]] = False
    rows = np.flatnonzero(contested)
    behind = best.welfare - market.values[rows] - best.submarkets(rows)
    dropped_winners = np.flatnonzero((rival.allocation == NOTHING) & (allocation != NOTHING))
    walking_away = len(market.pairs) + dropped_winners
    rival_behind = np.full(len(dropped_winners), best.welfare - market.welfare(rival.allocation))
    return np.append(rows, walking_away), np.append(behind, rival_behind)


def _shrinkage(estimated: Alternatives, rows: Ints, room: Floats, *, offered: Floats, held: Floats) -> Floats:
    """By what factor each pair's radius must shrink for both radii of each row to fit in its `room`."""
    allocation, owners = estimated.allocation, estimated.owners[rows]
    allowed = np.full(len(allocation), np.inf)
    np.minimum.at(allowed, owners, _OWN_SHARE * room)
    held_radii = won(held, allocation)
    shrink = np.zeros(len(offered))
    listed = rows < len(offered)
    room_left = room - np.minimum(held_radii, allowed)[owners]
    shrink[rows[listed]] = offered[rows[listed]] / room_left[listed]
    winners = allocation != NOTHING
    shrink[allocation[winners]] = (held_radii / allowed)[winners]
    return shrink


def in_turns(questions: Questions, owners: Ints, limit: int) -> Questions:
    """The start of each buyer's questions, taken in turns. Pairs get one answer each before any gets a second."""
    turns = np.zeros(len(questions.positions), dtype=np.intp)
    for rows in groups(owners[questions.positions]):
        turns[rows] = np.arange(len(rows))
    order = np.argsort(turns, kind="stable")[:limit]
    counts = np.zeros(len(turns), dtype=np.intp)
    while counts.sum() < min(limit, questions.total):
        wanting = order[counts[order] < questions.counts[order]]
        counts[wanting[: limit - counts.sum()]] += 1
    return questions._replace(counts=counts).take(counts > 0)


def most_helpful(alternatives: Alternatives, costs: Floats, radii: Floats, counts: Floats, limit: int) -> Questions:
    """Repeatedly take the largest gain that the intervals allow a buyer, and ask about the pair that narrows it most.

    `radii` are the parts of the intervals that answers can shrink, and they fall with the root of the `counts`.
    """
    violations = alternatives.violations_when(costs)
    rows = largest(violations, _CANDIDATES)
    # One more pair, without a radius, stands for the empty bundle.
    nothing = len(radii)
    radii, counts = np.append(radii, 0.0), np.append(np.maximum(counts, 1.0), 1.0)
    offered = np.minimum(rows, nothing)
    held = alternatives.allocation[alternatives.owners[rows]] % (nothing + 1)
    can_narrow = radii[offered] + radii[held] > 0
    offered, held = offered[can_narrow], held[can_narrow]
    if len(offered) == 0:
        return Questions.none()
    estimated_gains = violations[rows[can_narrow]] - radii[offered] - radii[held]
    added = np.zeros(len(radii), dtype=np.intp)
    asked: list[int] = []
    step = math.ceil(limit / _STEPS)
    for done in range(0, limit, step):
        row = np.argmax(estimated_gains + radii[offered] + radii[held])
        pair = max(offered[row], held[row], key=lambda position: radii[position] / counts[position])
        more = min(step, limit - done)
        radii[pair] *= math.sqrt(counts[pair] / (counts[pair] + more))
        counts[pair] += more
        added[pair] += more
        asked.append(pair)
    positions = np.array(list(dict.fromkeys(asked)), dtype=np.intp)
    return Questions.of(positions, added[positions])
