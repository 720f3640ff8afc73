"""Placing everyone: add so much to every bid that placing one more person always wins, and take it off again.

As nobody may walk away, all that prices can do is prevent envy.
"""

import math
from dataclasses import replace

import numpy as np

from celearn.equilibrium.core import advantage, slightly_lowered
from celearn.equilibrium.solving import Outcome, by_buyer, linear_outcome, priced
from celearn.market import MAX_VALUE, NOTHING, Allocation, Market, Pairs, won
from celearn.market.pairs import plain_pairs
from celearn.market.values import with_terms
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import Deadline
from celearn.welfare import solver_for
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints, unit_for
from noisy_markets.errors import require

_SLACK = 1e-9
"""In the program's units, in which the largest amount is a few thousand."""


def lifted(pairs: Pairs, values: Floats) -> Floats:
    """Values of which more is better, raised by the bonus for a place. The empty bundle stays at 0."""
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    longest_chain = min(len(pairs.buyers), len(pairs.goods)) + 1  # The moves that make room visit each good once.
    spread = (high - low) or abs(high) or 1.0
    bonus = 2.0 ** math.ceil(math.log2(longest_chain * spread)) - low
    return np.where(pairs.sizes > 0, values + bonus, 0.0)


def check_total(total: float | None) -> None:
    """Refuse a total that is no amount."""
    is_amount = total is None or (isinstance(total, int | float | np.number) and abs(total) <= MAX_VALUE)
    require(is_amount, f"the total must be a finite number, not {total!r}")


def solve_placing(market: Market, rule: str, total: float | None, solver: str, deadline: Deadline) -> Outcome:
    """Place as many as possible, and price the goods so that none of those placed envies another."""
    check_total(total)
    require(total is None or rule == "balanced", f"a total has its own rule for prices; drop the rule {rule!r}")
    require(
        rule not in ("max", "capped"),
        f"when everyone is placed nobody may walk away, so the rule {rule!r} has no meaning; choose min, or a total",
    )
    pairs = with_terms(market.pairs, place_all=True)
    plain, values = plain_pairs(pairs), -market.values if pairs.terms.lower_is_better else market.values
    raised = lifted(pairs, values)
    best = solver_for(Market(plain, raised), solver, deadline=deadline.share(0.5))
    allocation, gap = best.allocation, best.gap
    is_placed = pairs.spread(np.asarray(allocation != NOTHING, dtype=float)) > 0
    # Those who are left out would pay the whole bonus for a place, so they have no say in the prices.
    if (~is_placed & (pairs.sizes > 0)).any():
        require(
            rule != "vcg", "not everyone fits, and no payment measures what a place costs those left out; choose min"
        )
        best = best.with_values(np.where(is_placed, raised, 0.0), deadline.share(0.5), allocation)
    if rule in ("vcg", "bundle"):
        outcome = priced(best, allocation, rule, deadline)
        if outcome.tied is False and not is_placed.all():  # Those left out may tie with those placed.
            rival = best.with_values(slightly_lowered(raised, allocation[allocation != NOTHING]), deadline, allocation)
            is_tied = advantage(rival.market.values, rival.allocation, allocation) > 0
            outcome = replace(outcome, tied=is_tied if is_tied or rival.gap == 0 else None)
        if outcome.bundle_prices is not None:
            listed = {pair: price for pair, price in outcome.bundle_prices.items() if outcome.allocation[pair[0]]}
            outcome = replace(outcome, bundle_prices=listed)
    else:
        prices = best.extreme_prices(highest=False) if total is None else None
        if prices is None:
            prices = envy_free_prices(Market(plain, values), allocation, values, values, total)
        costs = pairs.bundles.costs(prices)
        losses = envy(pairs, allocation, values - costs, values - costs)
        losses[losses <= 1e-9 * (np.abs(values).max() + np.abs(prices).max())] = 0.0
        outcome = linear_outcome(Market(plain, values), allocation, costs, prices, losses, gap=0.0, rule_met=True)
    return replace(
        outcome,
        values=by_buyer(pairs, won(market.values, allocation)),
        lower_is_better=pairs.terms.lower_is_better,
        gap=min(gap, len(allocation) * float(np.ptp(values))),
    )


def _gains(pairs: Pairs, allocation: Allocation, offered: Floats, held: Floats) -> Floats:
    """What its buyer would gain by moving to each pair, or −∞ if that is no move of a placed buyer."""
    gains = Alternatives(pairs, allocation, offered, held).gains[: len(pairs)]
    return np.where(allocation[pairs.owners] == NOTHING, -np.inf, gains)


def envy(pairs: Pairs, allocation: Allocation, offered: Floats, held: Floats) -> Floats:
    """The most that each placed buyer would gain by moving, from its utility in `held` to one in `offered`."""
    return pairs.best_by_buyer(_gains(pairs, allocation, offered, held), least=0.0)


def envy_free_prices(
    market: Market, allocation: Allocation, offered: Floats, held: Floats, total: float | None
) -> Floats:
    """Among the prices with the least worst envy: the lowest, or those with this `total` that are fairest.

    Other goods are valued by `offered`, and a buyer's own by `held`. The fairest prices leave the worst-off buyer best
    off (Gal, Mash, Procaccia and Zick 2016), and none is below 0 if the envy allows that.
    """
    pairs, goods = market.pairs, market.pairs.bundles.sole_goods
    assert goods is not None
    count = len(pairs.goods)
    winning = allocation[allocation != NOTHING]
    require(total is None or len(winning) > 0, "nobody can be placed, so nobody pays the total; add some bids")
    taken = np.bincount(goods[winning], minlength=count)
    unit = unit_for(np.concatenate([offered, held, [total or 0.0]]))
    sources, targets, gains = _keenest_moves(pairs, allocation, _gains(pairs, allocation, offered, held))

    program = TimedProgram()
    # With a total, prices are measured from a common level, which then settles the sum.
    prices = program.add_variables(
        count, high=np.inf if total is not None else np.where(taken == pairs.supply, np.inf, 0)
    )
    worst = program.add_variables(1, cost=1.0)  # First the least worst envy.
    columns = np.column_stack([targets, sources, np.full(len(gains), worst[0])]).ravel()
    program.add_rows(np.repeat(np.arange(len(gains)), 3), columns, np.tile([1, -1, 1], len(gains)), gains / unit)
    least_envy = program.solve()[worst]
    program.add_rows(np.zeros(1, dtype=np.intp), worst, -1.0, -least_envy)
    program.set_costs(worst, 0.0)
    program.set_costs(prices, 1.0)  # Then the lowest prices with that envy.
    lowest = program.solve()[prices]
    if total is None:
        return np.asarray(np.maximum(lowest, 0.0) * unit + 0.0)

    may_be_negative = lowest @ taken > total / unit + _SLACK
    level = program.add_variables(1, low=-np.inf if may_be_negative else 0.0)
    least_utility = program.add_variables(1, cost=-1.0, low=-np.inf)  # Last, the fairest split of the total.
    program.set_costs(prices, 0.0)
    for sign in (1, -1):
        weights = sign * np.append(taken, taken.sum())
        program.add_rows(
            np.zeros(count + 1, dtype=np.intp), np.append(prices, level), weights, np.array([sign * total / unit])
        )
    least_values = np.full(count, np.inf)
    np.minimum.at(least_values, goods[winning], market.values[winning])
    for good in np.flatnonzero(taken):
        row = np.array([good, level[0], least_utility[0]])
        program.add_rows(np.zeros(3, dtype=np.intp), row, -1.0, np.array([-least_values[good] / unit]))
    solution = program.solve()
    fairest = (solution[prices] + solution[level]) * unit
    # A good that nobody holds costs just enough to tempt nobody.
    tempting = np.zeros(count)
    np.maximum.at(tempting, targets, fairest[sources] + gains - least_envy * unit)
    fairest = np.where(taken > 0, fairest, tempting)
    return np.asarray((fairest if may_be_negative else np.maximum(fairest, 0.0)) + 0.0)


def _keenest_moves(pairs: Pairs, allocation: Allocation, gains: Floats) -> tuple[Ints, Ints, Floats]:
    """For each two goods, the most value that a holder of the first would gain by moving to the second."""
    goods, others = pairs.bundles.sole_goods, np.flatnonzero(gains > -np.inf)
    assert goods is not None
    own = allocation[pairs.owners[others]]
    moves, which = np.unique(goods[own] * len(pairs.goods) + goods[others], return_inverse=True)
    keenest = np.full(len(moves), -np.inf)
    np.maximum.at(keenest, which, gains[others])
    return moves // len(pairs.goods), moves % len(pairs.goods), keenest
