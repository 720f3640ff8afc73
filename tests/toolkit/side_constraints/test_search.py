"""The reported allocation has the best total, then serves the most buyers, and then goes by lottery."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from celearn import Market, solve
from celearn.market.side_constraints import with_side_constraints
from celearn.side_constraints.search import search_for
from celearn.support.deadline import NEVER
from celearn.welfare.shuffled import Shuffled
from helpers.tied_markets import tied_bids


def in_turn(market, aims):
    """The best of each aim, given the best of those before it. The variables are the bids, and who is served."""
    pairs, buyers = market.pairs, len(market.pairs.buyers)
    owners = np.eye(buyers)[pairs.owners].T
    goods = np.array([[good in bundle for _, bundle in pairs] for good in pairs.goods], dtype=float)
    rows = np.block([[owners, 0 * np.eye(buyers)], [goods, np.zeros((len(goods), buyers))], [-owners, np.eye(buyers)]])
    constraints = [LinearConstraint(rows, ub=np.concatenate([pairs.wins, pairs.supply, np.zeros(buyers)]))]
    weights = {
        "matches": np.append(np.ones(len(pairs)), np.zeros(buyers)),
        "served": np.append(np.zeros(len(pairs)), np.ones(buyers)),
        "total": np.append(
            np.rint(10 * market.values) * (-1 if pairs.side_constraints.lower_is_better else 1), np.zeros(buyers)
        ),
    }
    best = {}
    for aim in aims:
        found = milp(-weights[aim], constraints=constraints, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})
        best[aim] = round(-found.fun)
        constraints.append(LinearConstraint(weights[aim], lb=best[aim] - 0.5))
    return best


@pytest.mark.parametrize(
    ("largest", "terms", "aims"),
    [
        (1, {}, ["total", "served"]),
        (1, {"wins": 3}, ["total", "served"]),
        (1, {"wins": 3, "lower_is_better": True}, ["matches", "total", "served"]),
        (1, {"wins": "any", "place_all": True}, ["matches", "total", "served"]),
        (1, {"wins": 3, "are_ranks": True}, ["matches", "served", "total"]),
        (3, {}, ["total", "served"]),
        (3, {"wins": 2}, ["total", "served"]),
    ],
)
def test_the_aims_come_in_their_order(largest, terms, aims, rng):
    for trial in range(12):
        goods = int(rng.integers(4, 16 if largest == 1 else 8))
        bids = tied_bids(rng, buyers=rng.integers(goods, 2 * goods), goods=goods, largest=largest)
        market = Market.from_bids(bids, supply={f"g{j}": 1 + trial % 2 for j in range(goods)})
        market = Market(with_side_constraints(market.pairs, **terms), market.values)
        outcome, best = solve(market), in_turn(market, aims)
        assert round(10 * outcome.welfare) == abs(best["total"])
        assert len(outcome.allocation) - len(outcome.unplaced) == best["served"]
        assert largest > 1 or (outcome.is_equilibrium and outcome.gap == 0)


def many_digit_bids(rng, goods):
    bundles = {frozenset(rng.choice(goods, 2, replace=False).tolist()) for _ in range(30)}
    return [(f"b{k}", bundle, rng.uniform(1, 2)) for k in range(2100 // len(bundles) + 1) for bundle in bundles]


def test_one_pair_of_twins_among_thousands_of_bids_gets_the_lottery(rng):
    winners = []
    for value in rng.uniform(500, 900, 20):
        twins, others = [(name, range(8), value) for name in ("Ana", "Ben")], many_digit_bids(rng, 8)
        search = search_for(Market.from_bids(twins + others), deadline=NEVER)
        [winner] = search.winning
        winners.append(search.market.pairs.buyers[search.market.pairs.owners[winner]])
    assert set(winners) == {"Ana", "Ben"}
    assert not isinstance(search_for(Market.from_bids(others), deadline=NEVER), Shuffled)
