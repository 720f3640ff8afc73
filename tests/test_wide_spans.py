"""Numbers so far apart that floats cannot add them, such as a prohibitive cost beside ordinary ones."""

import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from celearn import InputError, Intervals, Market, check_equilibrium, solve, welfare_gap
from celearn.equilibrium.rules import LINEAR_RULES
from celearn.market.decimals import as_whole_floats
from celearn.support import compiled
from celearn.support.deadline import OutOfTimeError
from celearn.welfare.network import Network

COSTS = [("b2", {"g1"}, 8), ("b3", {"g2"}, 6), ("b6", {"g1"}, 1e18), ("b6", {"g2"}, 2)]
BIDS = [("b4", {"g5"}, 4e8), ("b5", {"g4"}, 2e-6), ("b5", {"g5"}, 1e-5)]


def test_a_prohibitive_cost_changes_no_total():
    market = Market.from_bids(COSTS, lower_is_better=True)
    outcome = solve(market, "bundle")
    assert (outcome.welfare, outcome.gap, outcome.tied) == (10, 0, False)
    assert welfare_gap(Intervals(market, market.values, market.values, 0), {"b2": {"g1"}, "b3": {"g2"}}) == 4


@pytest.mark.parametrize("rule", LINEAR_RULES)
@pytest.mark.parametrize("more", [[], [("b6", {"g4", "g5"}, 3e-6)]], ids=["single goods", "bundles"])
def test_tiny_bids_beside_a_huge_one_have_their_equilibrium(rule, more):
    outcome = solve(Market.from_bids(BIDS + more), rule)
    assert outcome.is_equilibrium
    assert check_equilibrium(BIDS + more, outcome.allocation, prices=outcome.prices)


@pytest.mark.parametrize("rule", LINEAR_RULES)
def test_a_huge_price_leaves_no_small_good_too_cheap(rule):
    bids = [("z", {"A", "B", "C"}, 1e29), ("y", {"B"}, 2.5), ("w", {"C"}, 3.5), ("x", {"B"}, 4.0)]
    assert solve(Market.from_bids(bids), rule).is_equilibrium


@pytest.mark.parametrize("solver", ["auto", "subsets", "branch", "highs"])
@pytest.mark.parametrize("wins", [1, 2])
def test_among_bundles_a_huge_bid_hides_no_small_one(solver, wins):
    bids = [("b0", {"B"}, 2e18), ("b1", {"A", "B"}, 1e18), ("b3", {"A"}, 3), ("b2", {"A"}, 7)]
    market = Market.from_bids(bids, wins=wins)
    outcome = solve(market, solver=solver)
    assert (outcome.unplaced, outcome.is_equilibrium) == (["b1", "b3"], True)
    assert solve(market, "vcg", solver=solver).tied is False


def test_a_rent_that_a_huge_cost_would_drown_is_refused():
    market = Market.from_bids(
        [("x", {"A"}, 1), ("x", {"B"}, 3), ("z", {"A"}, 1e18), ("z", {"B"}, 1e18)], lower_is_better=True
    )
    assert solve(market, "vcg").tied is False
    with pytest.raises(InputError, match="buyer 'z', bundle 'B' must be matched"):
        solve(market, total=100)


def test_a_tiny_loss_beside_a_huge_bid_is_the_least():
    bids = [("x", {"A", "B"}, 3e-6), ("y", {"A"}, 2e-6), ("y", {"B"}, 2e-6), ("y", {"Z"}, 1e-6), ("whale", {"Z"}, 4e8)]
    market = Market.from_bids(bids)
    assert (solve(market).um_loss, solve(market, "balanced").um_loss) == pytest.approx((1e-6 / 2, 1e-6 / 3), rel=1e-5)


@pytest.mark.parametrize("loading_size", [0, np.inf], ids=["compiled", "as Python"])
@pytest.mark.parametrize("prohibitive", [1e12, 1e18, 1e90])
@pytest.mark.parametrize("shape", [(30, 30), (34, 30), (30, 34)])
def test_where_some_must_bear_a_prohibitive_cost_the_rest_still_get_the_best(
    shape, prohibitive, loading_size, rng, monkeypatch
):
    monkeypatch.setattr(compiled, "_LOADING_SIZE", loading_size)
    costs, barred = rng.uniform(0, 1, shape), rng.random(shape) < 0.93
    expected = linear_sum_assignment(np.where(barred, 100, costs))
    bids = [(i, {j}, cost) for (i, j), cost in np.ndenumerate(np.where(barred, prohibitive, costs))]
    paid = np.array(list(solve(Market.from_bids(bids, lower_is_better=True)).values.values()))
    assert np.count_nonzero(paid == prohibitive) == barred[expected].sum() > 0
    assert paid[paid < prohibitive].sum() == pytest.approx(costs[expected][~barred[expected]].sum(), rel=1e-12)


def test_rents_beside_a_prohibitive_cost_leave_no_envy(rng):
    for _ in range(30):
        costs = np.where(rng.random((5, 4)) < 0.4, 1e18, rng.integers(1, 9, (5, 4)))
        np.fill_diagonal(costs, 9)
        market = Market.from_bids([(i, {j}, cost) for (i, j), cost in np.ndenumerate(costs)], lower_is_better=True)
        outcome = solve(market, total=100)
        assert sum(outcome.payments.values()) == pytest.approx(100)
        assert check_equilibrium(market, outcome.allocation, prices=outcome.prices).um_loss < 1e-9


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
    buyers, goods = 2000, 200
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
    steps, bids = {}, []
    for (team, member, room), count in np.ndenumerate(cents):
        buyer, good = 3 * team + member, 3 * team + room
        steps[buyer, good] = count
        bids.append((buyer, {good}, 9e11 + count / 100))
        if team + 1 < teams:
            bids.append((buyer, {good + 3}, low_cost))
    outcome = solve(Market.from_bids(bids, lower_is_better=True), progress=False)
    assert total_won(outcome, steps) == sum(team[linear_sum_assignment(team)].sum() for team in cents)


@pytest.mark.parametrize(
    ("values", "whole", "scale"),
    [
        ([], [], 1),
        ([0, 3, -20], [0, 3, -20], 1),
        ([0.1, 0.25, 1e12], [10, 25, 1e14], 100),
        ([3e-9, 1e-8], [3, 10], 10**9),
        ([1] * 1000 + [0.5], [10] * 1000 + [5], 10),
    ],
)
def test_decimals_become_whole_floats(values, whole, scale):
    found, found_scale = as_whole_floats(np.array(values, dtype=float))
    assert (found.tolist(), found_scale) == (whole, scale)


@pytest.mark.parametrize(
    "values", [[1 / 3], [0.1 + 0.2], [2, 1e18], [23.4567890123456], [1e-320], [1] * 1000 + [1 / 3]]
)
def test_other_numbers_stay_as_they_are(values):
    assert as_whole_floats(np.array(values, dtype=float)) is None


@pytest.fixture
def cut_short(monkeypatch):
    """Time runs out in every search in integers. This lists those searches."""
    run, cut_short = Network.run, []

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


@pytest.mark.parametrize("total", [1e9, 1e12])
def test_many_rents_on_huge_bids_add_up_to_the_cent(rng, total):
    for _ in range(3):
        outcome = solve(Market.from_matrix(rng.uniform(0, 1e12, (230, 230)).round(2)), total=total)
        assert abs(math.fsum(outcome.payments.values()) - total) < 1e-3
        assert outcome.is_equilibrium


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
