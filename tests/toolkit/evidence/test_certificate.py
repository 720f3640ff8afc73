"""The certified loss, the floor and the welfare gap, against brute force."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from celearn import (
    InputError,
    Intervals,
    Market,
    Noise,
    certify,
    check_equilibrium,
    eap,
    solve,
    welfare_gap,
)
from helpers import reference
from helpers.any_market import ANY, lost_welfare
from helpers.interval_cases import random_case, random_intervals
from helpers.reference import markets, markets_with_units

DELTA = 0.1


@given(markets(), st.integers(0, 10**6))
def test_the_certificate_and_floor_bracket_any_outcome(market, seed):
    rng = np.random.default_rng(seed)
    intervals = random_intervals(market, rng)
    options = list(reference.allocations(list(market.bids())))
    chosen = {buyer: bundle for buyer, bundle, _ in options[rng.integers(len(options))]}
    allocation = {buyer: chosen.get(buyer, frozenset()) for buyer in market.pairs.buyers}
    prices = {good: rng.uniform(0, 4 if seed % 2 else 0.4) for good in market.pairs.goods}
    certified_loss, floor = certify(intervals, allocation, prices)
    # The certificate is the loss in the worst market that the intervals allow, so it is tight as well as safe.
    held = np.array([allocation[buyer] == bundle for buyer, bundle in market.pairs])
    worst = Market(market.pairs, np.where(held, intervals.lower, intervals.upper))
    best = Market(market.pairs, np.where(held, intervals.upper, intervals.lower))
    assert reference.um_loss(market, allocation, prices) <= certified_loss + 1e-9
    unsold = sum(price for good, price in prices.items() if not any(good in s for s in allocation.values()))
    assert certified_loss == pytest.approx(max(reference.um_loss(worst, allocation, prices), unsold))
    estimates = {buyer: reference.value(market, buyer, bundle) for buyer, bundle in allocation.items()}
    is_capped = all(sum(map(prices.get, allocation[buyer])) <= estimates[buyer] for buyer in allocation)
    caps = estimates if is_capped else None
    assert floor <= reference.price_objective(market, allocation, "balanced", caps) + 1e-7
    assert floor == pytest.approx(reference.price_objective(best, allocation, "balanced", caps), abs=1e-7)


@pytest.mark.parametrize(
    ("allocation", "prices", "message"),
    [
        ({"x": {"A", "B"}, "y": {"B", "C"}}, {}, "two buyers"),
        ({"x": {"A"}}, {}, "does not list"),
        ({"w": {"A"}}, {}, "not a buyer"),
        ({}, {"D": 1}, "not a good"),
        ({}, {"A": -1}, "at least 0"),
    ],
)
def test_impossible_outcomes_are_refused(allocation, prices, message):
    market = reference.no_linear_equilibrium()
    with pytest.raises(InputError, match=message):
        certify(Intervals(market, market.values, market.values, DELTA), allocation, prices)


def test_eaps_stated_guarantee_fails_where_the_certificate_holds(rng):
    """The loser is pruned in round one, and its coarse estimate becomes the minimum price."""
    market = Market.from_matrix([[0.9], [0.5]])
    runs = 300
    paper_failures = 0
    certificate_failures = 0
    oracle = Noise("two_point").oracle(market, rng, max_value=1)
    for _ in range(runs):
        estimate = eap(market.pairs, oracle, samples=[1000, 1_000_000], deltas=[0.05, 0.05], value_range=(0, 1))
        outcome = solve(estimate.market, "min")
        loss = reference.um_loss(market, outcome.allocation, outcome.prices)
        paper_failures += loss > 4 * estimate.epsilon
        certificate_failures += loss > certify(estimate.intervals, outcome.allocation, outcome.prices).certified_loss
    assert paper_failures / runs > 2.5 * DELTA
    assert certificate_failures / runs <= DELTA


@given(ANY, st.integers(0, 10**6))
def test_the_gap_is_the_welfare_lost_in_the_worst_market(market, seed):
    intervals, allocation, worst = random_case(market, seed)
    assert lost_welfare(market, allocation) <= welfare_gap(intervals, allocation) + 1e-9
    assert welfare_gap(intervals, allocation) == pytest.approx(lost_welfare(worst, allocation), abs=1e-9)


@given(markets_with_units(), st.integers(0, 10**6))
def test_the_linear_certificate_counts_units_and_the_seller(market, seed):
    intervals, allocation, worst = random_case(market, seed)
    prices = dict(zip(market.supply, np.random.default_rng(seed).uniform(0, 3, 3), strict=False))
    seller = check_equilibrium(market.bids(), allocation, prices=prices, supply=market.supply).rm_loss
    expected = max(reference.um_loss(worst, allocation, prices), seller)
    assert certify(intervals, allocation, prices).certified_loss == pytest.approx(expected)


def exact_intervals(market):
    return Intervals(market, market.values, market.values, 0)


@pytest.mark.parametrize("allocation", [{}, {"a": {"P"}}])
def test_no_certificate_is_given_for_an_assignment_with_room_for_more(allocation):
    market = Market.from_bids([("a", {"P"}, 1001), ("a", {"Q"}, 1000), ("b", {"P"}, 1000)], place_all=True)
    with pytest.raises(InputError, match="where 2 fit"):
        certify(exact_intervals(market), allocation, {})
    with pytest.raises(InputError, match="where 2 fit"):
        welfare_gap(exact_intervals(market), allocation)


@pytest.mark.parametrize(("price", "loss", "floor"), [(0, 10, 3), (7, 3, 3), (8, 4, 3), (10, 6, 6), (12, 8, 6)])
def test_below_a_reserve_the_floor_counts_the_sellers_share(price, loss, floor):
    market = Market.from_bids([("a", {"A"}, 4)], reserve=10)
    assert certify(exact_intervals(market), {"a": {"A"}}, {"A": price}) == pytest.approx((loss, floor))
