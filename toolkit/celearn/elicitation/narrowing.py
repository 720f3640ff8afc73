"""Which intervals must narrow, and by how much. Any choice keeps the guarantee, and this one ends.

A radius is the bias, which repeats cannot shrink, plus noise. What the bias alone would certify is `reachable`, and the
noise must fit between that and the target.

For people who will not answer everything, `in_turns` and `most_helpful` pick the few questions that help most.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.certificate import at_best, at_worst, least_bundle_loss, least_favourable, loss_floor, rewritten
from celearn.evidence.source import Intervals, Queries, payment_caps
from celearn.market import NOTHING, Allocation, Market, won
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.search import search_for
from celearn.support.deadline import NEVER, Deadline
from celearn.welfare import choose_solver
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Floats, Ints, groups, largest
from noisy_markets.errors import require
from noisy_markets.markets import as_allocation
from noisy_markets.um_constraints import UMConstraints

_OWN_SHARE = 1 / 3
"""The part of a row's room that the buyer's own bundle may use: there is one of it, and many alternatives."""
_MARGIN = 1 - 1e-6
"""The plan aims just under the target, so that rounding in the final prices cannot miss it."""
FINEST = 0.04
"""Of the target. The noise gets at least this much room, or a target at the edge of reach would never end."""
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

    def __post_init__(self) -> None:
        require(0 < self.target_loss < math.inf, f"the target loss must be a number above 0, not {self.target_loss}")


def wants_bundle_prices(prices: str) -> bool:
    """Read the `prices` argument of a certificate."""
    require(
        prices in ("linear", "bundle"),
        f"no prices {prices!r} can be certified; choose linear, for prices per good, or bundle",
    )
    return prices == "bundle"


class Stop(StrEnum):
    """Why the asking ended."""

    MET = "the target is met"
    BIAS = "the bias leaves the noise too little room"
    QUERIES = "max_queries is spent"
    TIME = "the time limit is spent"


@dataclass(frozen=True)
class Plan:
    """The noise in each pair's radius must fall by the factor `shrink`. `stop` is why, once none is above 1."""

    allocation: Allocation
    prices: Floats | None
    shrink: Floats
    excess: float
    """The certified loss above the floor, or an estimate of it."""
    looks_done: Callable[[Intervals], bool]
    """A quick test of whether later intervals have narrowed enough to plan again."""
    reachable: float = 0.0
    """If the estimates are right, endless answers would meet no lower target."""
    stop: Stop = Stop.MET


def plan_narrowing(intervals: Intervals, goal: Goal) -> Plan:
    """Solve the estimated market, and find the intervals that spoil its certificate."""
    rewrite, plain = rewritten(intervals)
    pairs, goal = plain.estimates.pairs, replace(goal, target_loss=goal.target_loss * _MARGIN)
    best = search_for(intervals.estimates, deadline=goal.deadline.share(0.3))
    assert isinstance(best, AnytimeSolver)
    winning = rewrite.final_winners(plain.estimates.values, best.winning)
    allocation = as_allocation(pairs, winning)
    if not intervals.bounded:
        unbounded = np.where(np.isfinite(intervals.upper - intervals.lower), 0.0, np.inf)
        return Plan(allocation, None, unbounded, math.inf, lambda _: False)
    if goal.bundle:
        plan = _against_rivals(plain, best, allocation, goal)
    else:
        priced = Market(rewrite.priced_pairs(winning), plain.estimates.values)
        plan = _for_linear_prices(replace(plain, estimates=priced), allocation, goal)
        assert plan.prices is not None
        # A certified loss bounds the welfare gap too (Theorem 3).
        bound = at_worst(plain, allocation).worst(plan.prices) if rewrite.has_rm_condition else math.inf
        if plan.excess <= goal.target_loss and bound > goal.target_loss:
            plan = replace(_against_rivals(plain, best, allocation, goal), prices=plan.prices)
    return plan if best.gap == 0 else replace(plan, stop=Stop.TIME)


def _room_for_noise(target: float, reachable: float) -> tuple[float, Stop]:
    """What the target leaves or, if it looks out of reach, little enough to be sure. Also why one would stop there."""
    if target - reachable >= FINEST * target:
        return target - reachable, Stop.MET
    return max((reachable - target) / 2, FINEST * target), Stop.BIAS


def _without_noise(intervals: Intervals) -> tuple[Intervals, Floats, Floats]:
    """What endless answers would leave of the intervals if the estimates are right, and the noise above and below."""
    values = intervals.estimates.values
    lower = np.maximum(intervals.lower, values - intervals.bias)
    upper = np.minimum(intervals.upper, values + intervals.bias)
    return replace(intervals, lower=lower, upper=upper), intervals.upper - upper, lower - intervals.lower


def _for_linear_prices(intervals: Intervals, allocation: Allocation, goal: Goal) -> Plan:
    """Without noise, the certified loss would be `least` and the floor `last_floor`. The `floor` is that of now."""
    target, deadline = goal.target_loss, goal.deadline
    limit, above, below = _without_noise(intervals)
    lasting = at_worst(limit, allocation)
    caps = payment_caps(intervals, allocation)
    # The least worst violation alone would leave rows at that level needlessly, and each of those costs answers.
    prices, proven = priced_by_part(lasting, "balanced", deadline, caps=caps)
    violations = floor_violations = lasting.violations(prices)
    least = float(violations.max(initial=0.0))
    floor = loss_floor(intervals, allocation, prices, caps, deadline) if least > intervals.estimates.tolerance else 0.0
    if np.any(intervals.bias):
        swapped = at_best(limit, allocation)
        floor_violations = swapped.violations(priced_by_part(swapped, "least-worst", deadline, prices, caps)[0])
    last_floor = min(float(floor_violations.max(initial=0.0)), least)
    reachable = least - last_floor
    room, stop = _room_for_noise(target, reachable)
    certified = at_worst(intervals, allocation).violations(prices)
    excess = float(certified.max(initial=0.0)) - floor
    shrink = np.zeros(len(above))
    if excess > reachable + room:
        # Half of the room goes to lifting the floor towards its last value, and whatever that leaves to the top.
        level = max(floor, last_floor - room / 2) + reachable + room
        rows = np.flatnonzero(certified > level)
        shrink = _shrinkage(lasting, rows, level - violations[rows], offered=above, held=below)
        if floor < last_floor - room / 2:
            rows = np.flatnonzero(floor_violations >= last_floor - room / 100)
            halves = np.full(len(rows), room / 2)
            shrink = np.maximum(shrink, _shrinkage(lasting, rows, halves, offered=below, held=above))

    def looks_done(now: Intervals) -> bool:
        return at_worst(rewritten(now)[1], allocation).worst(prices) <= floor + reachable + room

    return Plan(allocation, prices, shrink, excess, looks_done, reachable, stop if proven else Stop.TIME)


def _against_rivals(intervals: Intervals, best: AnytimeSolver, allocation: Allocation, goal: Goal) -> Plan:
    """Narrow the pairs of every allocation that beats ours by more than `allowed` in the least favourable market."""
    winning, reachable, deadline = allocation[allocation != NOTHING], 0.0, goal.deadline
    limit, above, below = _without_noise(intervals)
    # At bundle prices the target is for each change of bundle, and at prices per good for the welfare gap.
    if np.any(intervals.bias) and goal.bundle:
        reachable, best = least_bundle_loss(limit, allocation, deadline.share(0.3))
    elif np.any(intervals.bias):
        best = choose_solver(least_favourable(limit, allocation), deadline=deadline.share(0.3))
        reachable = best.gap_above(winning) / len(allocation)
    room, stop = _room_for_noise(goal.target_loss, reachable)
    aim = reachable + room
    epsilon, allowed = (aim, 0.0) if goal.bundle else (0.0, len(allocation) * aim)

    def looks_done(now: Intervals) -> bool:
        rival = choose_solver(least_favourable(rewritten(now)[1], allocation, epsilon), deadline=deadline)
        return rival.gap_above(winning) <= allowed

    rival = choose_solver(least_favourable(intervals, allocation, epsilon), deadline=deadline.share(0.5))
    lead = rival.gap_above(winning)
    plan = Plan(allocation, None, np.zeros(len(above)), 0.0, looks_done, reachable, Stop.TIME if best.gap else stop)
    if lead <= allowed:
        return plan
    rows, behind = _contested_rows(best, rival, allocation, allowed)
    # A rival may use the room once for each buyer that it moves, and once what it is behind without the noise.
    # Buyers with many contested pairs cost most to narrow, so they get most of that.
    lasting = at_worst(limit, allocation)
    weights = np.sqrt(np.bincount(lasting.owners[rows], minlength=len(allocation)))
    shares = weights / max(weights.sum(), 1.0)
    rooms = room + np.maximum(behind, 0.0) * shares[lasting.owners[rows]]
    moved = max(int(np.count_nonzero(rival.allocation != allocation)), 1)
    shrink = _shrinkage(lasting, rows, rooms, offered=above, held=below)
    return replace(plan, shrink=shrink, excess=aim + (lead - allowed) / moved)


def _contested_rows(
    best: AnytimeSolver, rival: AnytimeSolver, allocation: Allocation, allowed: float
) -> tuple[Ints, Floats]:
    """The alternatives that some leading rival takes, and how far the best allocation with each is behind `best`."""
    market = best.market
    best_with_pair = rival.market.values + rival.submarkets(np.arange(len(market.pairs)))
    may_win = rewrite_for(market.pairs).may_win(rival.market.values)
    contested = (best_with_pair > rival.market.welfare(allocation) + allowed) & may_win
    contested[rival.winning] = True
    contested[allocation[allocation != NOTHING]] = False
    rows = np.flatnonzero(contested)
    behind = best.welfare - market.values[rows] - best.submarkets(rows)
    dropped_winners = np.flatnonzero((rival.allocation == NOTHING) & (allocation != NOTHING))
    walking_away = len(market.pairs) + dropped_winners
    rival_behind = np.full(len(dropped_winners), best.welfare - market.welfare(rival.allocation))
    return np.append(rows, walking_away), np.append(behind, rival_behind)


def _shrinkage(estimated: UMConstraints, rows: Ints, room: Floats, *, offered: Floats, held: Floats) -> Floats:
    """By what factor each pair's noise must shrink for that of both pairs in each row to fit in its `room`."""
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


def in_turns(questions: Queries, owners: Ints, limit: int) -> Queries:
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


def most_helpful(alternatives: UMConstraints, costs: Floats, radii: Floats, counts: Floats, limit: int) -> Queries:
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
        return Queries.none()
    estimated_gains = violations[rows[can_narrow]] - radii[offered] - radii[held]
    added = Counter[int]()
    step = math.ceil(limit / _STEPS)
    for done in range(0, limit, step):
        row = np.argmax(estimated_gains + radii[offered] + radii[held])
        pair = max(offered[row], held[row], key=lambda position: radii[position] / counts[position])
        more = min(step, limit - done)
        radii[pair] *= math.sqrt(counts[pair] / (counts[pair] + more))
        counts[pair] += more
        added[pair] += more
    return Queries.of(np.fromiter(added, dtype=np.intp), np.fromiter(added.values(), dtype=np.intp))
