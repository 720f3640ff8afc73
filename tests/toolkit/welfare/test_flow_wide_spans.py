"""The flow on numbers so far apart that floats cannot add them, such as a prohibitive cost beside ordinary ones."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmark.singles import Shape
from celearn import Intervals, Market, check_equilibrium, solve, welfare_gap
from celearn.support import compiled
from celearn.support.deadline import OutOfTimeError
from celearn.welfare.network import Network


@pytest.mark.parametrize("large", [pytest.param(1e6, marks=pytest.mark.slow), 1e12])
@pytest.mark.parametrize("rule", ["min", "capped", "max"])
def test_rounding_beside_a_few_large_bids_is_no_loss(large, rule):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        pairs = Shape(600, 12, 6, top=1, units=45).market(rng).pairs
        values = np.where(rng.random(len(pairs)) < 0.1, large, rng.uniform(0, 5, len(pairs)).round(2))
        outcome = solve(Market(pairs, values), rule)
        assert outcome.is_equilibrium
        verdict = check_equilibrium(Market(pairs, values), outcome.allocation, prices=outcome.prices)
        assert verdict.um_loss < 1e-15 * large
        assert rule == "min" or all(outcome.payments[buyer] <= value for buyer, value in outcome.values.items())


COSTS = [("b2", {"g1"}, 8), ("b3", {"g2"}, 6), ("b6", {"g1"}, 1e18), ("b6", {"g2"}, 2)]


def test_a_prohibitive_cost_changes_no_total():
    market = Market.from_bids(COSTS, lower_is_better=True)
    outcome = solve(market, "bundle")
    assert (outcome.welfare, outcome.gap, outcome.tied) == (10, 0, False)
    assert welfare_gap(Intervals(market, market.values, market.values, 0), {"b2": {"g1"}, "b3": {"g2"}}) == 4


@pytest.mark.parametrize("loading_size", [0, np.inf], ids=["compiled", "as Python"])
@pytest.mark.parametrize("prohibitive", [1e12, 1e18, 1e90])
@pytest.mark.parametrize("shape", [(30, 30), (34, 30), (30, 34)])
def test_where_some_must_bear_a_prohibitive_cost_the_rest_still_get_the_best(
    shape, prohibitive, loading_size, rng, monkeypatch
):
    monkeypatch.setattr(compiled, "LOADING_SIZE", loading_size)
    costs = rng.uniform(0, 1, shape)
    barred = rng.random(shape) < 0.93
    expected = linear_sum_assignment(np.where(barred, 100, costs))
    bids = [(i, {j}, cost) for (i, j), cost in np.ndenumerate(np.where(barred, prohibitive, costs))]
    paid = np.array(list(solve(Market.from_bids(bids, lower_is_better=True)).values.values()))
    assert np.count_nonzero(paid == prohibitive) == barred[expected].sum() > 0
    assert paid[paid < prohibitive].sum() == pytest.approx(costs[expected][~barred[expected]].sum(), rel=1e-12)


def total_won(outcome, amounts):
    return sum(amounts[buyer, good] for buyer, goods in outcome.allocation.items() for good in goods)


@pytest.mark.parametrize(("common", "step"), [(9e11, 0.01), (1e9, 1e-4), (1e9, 1e-3 / 3)])
@pytest.mark.parametrize("size", [30, 60])
def test_small_steps_on_a_huge_cost_decide_a_tender_with_several_wins(rng, common, step, size):
    """Serving more bidders is a reason to choose among ties, and these totals are not tied."""
    for _ in range(3):
        steps = np.rint(100 * np.outer(rng.random(size), rng.random(size)))
        bids = [(buyer, {good}, common + step * count) for (buyer, good), count in np.ndenumerate(steps)]
        outcome = solve(Market.from_bids(bids, lower_is_better=True, wins=3))
        by_win = steps.repeat(3, axis=0)
        assert total_won(outcome, steps) == by_win[linear_sum_assignment(by_win)].sum()


@pytest.mark.parametrize("auction_from", [0, np.inf])
def test_prices_are_right_to_the_cent_on_bids_near_a_trillion(rng, use_auction_from, auction_from):
    """A bid is a buyer's part plus a good's, so nearly every move is a tie, and rounding would add up along chains."""
    use_auction_from(auction_from)
    buyers = 2000
    goods = 200
    buyer_parts, good_parts = (rng.integers(2e13, 4.5e13, size) for size in (buyers, goods))
    bids = [
        (buyer, {good}, (buyer_parts[buyer] + good_parts[good] + rng.integers(2)) / 100)
        for buyer in range(buyers)
        for good in rng.choice(goods, 3, replace=False).tolist()
    ]
    outcome = solve(Market.from_bids(bids, supply=dict.fromkeys(range(goods), 10)), "max", progress=False)
    assert outcome.is_equilibrium
    assert all(price == round(price, 2) for price in outcome.prices.values())


@pytest.mark.parametrize("low_cost", [0.0, 1e9 / 3], ids=["all in cents", "not all in cents"])
def test_cents_decide_where_prices_climb_to_hundreds_of_times_the_costs(rng, low_cost):
    """Each team of three would rather have a room of the next team, but all are placed only if nobody does."""
    teams = 300
    cents = rng.integers(5, size=(teams, 3, 3))
    steps = {}
    bids = []
    for (team, member, room), count in np.ndenumerate(cents):
        buyer = 3 * team + member
        good = 3 * team + room
        steps[buyer, good] = count
        bids.append((buyer, {good}, 9e11 + count / 100))
        if team + 1 < teams:
            bids.append((buyer, {good + 3}, low_cost))
    outcome = solve(Market.from_bids(bids, lower_is_better=True), progress=False)
    assert total_won(outcome, steps) == sum(team[linear_sum_assignment(team)].sum() for team in cents)


@pytest.fixture
def cut_short(monkeypatch):
    """Time runs out in every search in integers. This lists those searches."""
    run = Network.run
    cut_short = []

    def run_only_in_floats(network, *given, **named):
        if network.is_exact:
            cut_short.append(network)
            raise OutOfTimeError
        return run(network, *given, **named)

    monkeypatch.setattr(Network, "run", run_only_in_floats)
    return cut_short


def test_a_time_limit_in_the_exact_search_leaves_the_flow_in_floats(rng, cut_short):
    """The first buyer must pay a prohibitive cost, whichever good it gets."""
    costs = np.vstack([np.full(30, 1e9), rng.uniform(0, 0.2, (29, 30))])
    bids = [(buyer, {good}, cost) for (buyer, good), cost in np.ndenumerate(costs)]
    outcome = solve(Market.from_bids(bids, lower_is_better=True))
    excess = total_won(outcome, costs) - costs[linear_sum_assignment(costs)].sum()
    assert cut_short
    assert excess <= min(outcome.gap, 1e-5)


def test_the_flow_in_floats_is_not_called_optimal_where_a_huge_bid_hides_a_gain(rng, cut_short):
    """Every buyer bids 10^18 for one more good, so floats cannot tell who should get that one."""
    shortfalls = []
    for _ in range(5):
        small = np.outer(rng.uniform(0.1, 1, 40), rng.uniform(10, 100, 39)).round(2)
        bids = [(buyer, {good}, value) for (buyer, good), value in np.ndenumerate(small)]
        outcome = solve(Market.from_bids(bids + [(buyer, {39}, 1e18) for buyer in range(40)]))
        won = total_won(outcome, np.column_stack([small, np.zeros(40)]))
        shortfalls.append(small[linear_sum_assignment(small, maximize=True)].sum() - won)
        assert shortfalls[-1] <= outcome.gap + 1e-9
        assert not outcome.is_equilibrium
    assert cut_short
    assert max(shortfalls) > 0.01
