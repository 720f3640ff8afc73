"""When the flow goes to the auction, and when it stays with shortest paths or returns to them."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmark.singles import Shape
from celearn import Market, solve
from celearn.market.side_constraints import with_side_constraints
from celearn.welfare import auction, flow
from celearn.welfare.network import Network
from helpers.flow_networks import (
    KINDS,
    compiled_at_once,  # noqa: F401 (an autouse fixture)
    drawn,
    network_of,
)


@pytest.mark.parametrize("place_all", [False, True])
def test_shortest_paths_take_over_from_a_price_war(rng, monkeypatch, use_auction_from, place_all):
    market = drawn(rng, "weight_times_quality", place_all=place_all)
    expected = solve(market, "min")
    use_auction_from(0)
    monkeypatch.setattr(auction, "PASSES_PER_BATCH", 0)
    monkeypatch.setattr(auction, "MOST_BATCHES", 1)
    assert not auction.solve_by_auction(network_of(market))
    assert solve(market, "min") == expected


@pytest.fixture
def loops(monkeypatch):
    """The name of each loop that a network runs. One call looks at every bid 16 times at most."""
    names = []
    run = Network.run

    def recorded(network, loop, *given, **named):
        names.append(loop.__name__)
        return run(network, loop, *given, **named)

    monkeypatch.setattr(Network, "run", recorded)
    return names


@pytest.mark.parametrize("values", KINDS)
@pytest.mark.parametrize(("buyers", "goods", "units"), [(600, 600, 1), (900, 40, 20), (40, 900, 1)])
@pytest.mark.parametrize("by_auction", [False, True])
def test_large_markets_match_scipy_with_little_work(rng, monkeypatch, loops, by_auction, values, buyers, goods, units):
    if by_auction:  # Shortest paths give up at once, and may not come back.
        monkeypatch.setattr(flow, "solve_by_shortest_paths", lambda _, *, may_give_up: not may_give_up)
    market = Shape(buyers, goods, goods, top=100, units=units, values=values).market(rng)
    matrix = market.values.reshape(buyers, goods).repeat(units, axis=1)
    outcome = solve(market, progress=False)
    assert outcome.welfare == pytest.approx(matrix[linear_sum_assignment(-matrix)].sum(), rel=1e-13)
    assert outcome.is_equilibrium
    assert len(loops) < 60


def test_a_large_market_that_shortest_paths_find_easy_holds_no_auction(rng, loops):
    """Along this chain each buyer wins its best good, but an auction would pass every price rise down the line."""
    size = 9000
    chain = [(buyer, good) for buyer in range(size) for good in range(buyer, min(buyer + 3, size))]
    bids = [(buyer, {good}, size - good + rng.random()) for buyer, good in chain]
    outcome = solve(Market.from_bids(bids), progress=False)
    assert all(outcome.allocation[buyer] == {buyer} for buyer in range(size))
    assert "run_bidding" not in loops


@pytest.mark.parametrize("place_all", [False, True])
@pytest.mark.slow
def test_the_auction_takes_over_when_shortest_paths_slow_down_late(rng, loops, place_all):
    """The keenest 70% of the buyers each want a good of their own. The rest agree on which goods are better."""
    easy = 700
    hard = 300
    bids = [(buyer, {buyer}, 2.0) for buyer in range(easy)]
    matrix = np.outer(rng.random(hard), rng.random(hard))
    bids += [(easy + row, {easy + column}, value) for (row, column), value in np.ndenumerate(matrix)]
    outcome = solve(Market.from_bids(bids, place_all=place_all), progress=False)
    assert outcome.welfare == pytest.approx(2 * easy + matrix[linear_sum_assignment(-matrix)].sum(), rel=1e-13)
    assert "run_bidding" in loops
    assert loops.count("augment_each") <= 3


@pytest.mark.parametrize(("values", "auctions"), [("whole", 0), ("weight_times_quality", 1)])
def test_a_forced_assignment_goes_to_the_auction_only_if_buyers_agree(rng, monkeypatch, values, auctions):
    """With a prohibitive row that must be placed, the auction is the slow way."""
    calls = []
    monkeypatch.setattr(flow, "solve_by_auction", lambda network: calls.append(1) or auction.solve_by_auction(network))
    market = Shape(300, 300, 300, top=1000, values=values).market(rng)
    costs = market.values.reshape(300, 300).round(2)
    costs[0] = 999_999
    assignment = flow.Flow(Market(with_side_constraints(market.pairs, place_all=True), -costs.ravel()))
    assert costs.take(assignment.winning).sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum(), abs=1e-6)
    assert len(calls) == auctions


@pytest.mark.slow
def test_a_forced_assignment_in_a_few_large_courses_goes_to_the_auction_at_the_first_check(rng, loops):
    costs = (rng.uniform(0, 50, 10) + rng.uniform(0, 50, (20_000, 10))).round(2)
    bids = [(student, {course}, cost) for (student, course), cost in np.ndenumerate(costs)]
    outcome = solve(Market.from_bids(bids, supply=dict.fromkeys(range(10), 2200), lower_is_better=True), progress=False)
    assert outcome.is_equilibrium
    assert not outcome.unplaced
    assert loops.count("augment_each") == 1
    assert "run_bidding" in loops
