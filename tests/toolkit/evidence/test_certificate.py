"""The certified loss, the floor and the welfare gap, against brute force."""

import math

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
from celearn.evidence.certificate import best_outcome
from celearn.market.naming import locate
from celearn.support.deadline import Deadline
from helpers import reference
from helpers.any_market import ANY, lost_welfare
from helpers.reference import markets, markets_with_units, random_bids

DELTA = 0.1


@given(markets(), st.integers(0, 10**6))
def test_the_certificate_and_floor_bracket_any_outcome(market, seed):
    rng, listed = np.random.default_rng(seed), market.pairs.sizes > 0
    below, above = rng.choice([0, 0.3, 1.0], (2, len(listed))) * listed
    intervals = Intervals(market, market.values - below, market.values + above, DELTA)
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
    market, runs, paper_failures, certificate_failures = Market.from_matrix([[0.9], [0.5]]), 300, 0, 0
    oracle = Noise("two_point").oracle(market, rng, max_value=1)
    for _ in range(runs):
        estimate = eap(market.pairs, oracle, samples=[1000, 1_000_000], deltas=[0.05, 0.05], value_range=(0, 1))
        outcome = solve(estimate.market, "min")
        loss = reference.um_loss(market, outcome.allocation, outcome.prices)
        paper_failures += loss > 4 * estimate.epsilon
        certificate_failures += loss > certify(estimate.intervals, outcome.allocation, outcome.prices).certified_loss
    assert paper_failures / runs > 2.5 * DELTA
    assert certificate_failures / runs <= DELTA


def anything(market, seed):
    """Random intervals, a random allocation, and the market in them that suits it least."""
    rng, listed = np.random.default_rng(seed), market.pairs.sizes > 0
    below, above = rng.choice([0, 0.3, 1.0], (2, len(listed))) * listed
    intervals = Intervals(market, market.values - below, market.values + above, DELTA)
    options = list(reference.allocations([bid for bid in market.bids() if bid[1]], market.supply))
    chosen = {buyer: bundle for buyer, bundle, _ in options[rng.integers(len(options))]}
    allocation = {buyer: chosen.get(buyer, market.pairs.frozen(())) for buyer in market.pairs.buyers}
    held = np.array([allocation[buyer] == bundle for buyer, bundle in market.pairs])
    return intervals, allocation, Market(market.pairs, np.where(held, intervals.lower, intervals.upper))


@given(ANY, st.integers(0, 10**6))
def test_the_gap_is_the_welfare_lost_in_the_worst_market(market, seed):
    intervals, allocation, worst = anything(market, seed)
    assert lost_welfare(market, allocation) <= welfare_gap(intervals, allocation) + 1e-9
    assert welfare_gap(intervals, allocation) == pytest.approx(lost_welfare(worst, allocation), abs=1e-9)


@given(ANY, st.integers(0, 10**6))
def test_the_bundle_certificate_holds_for_buyers_and_seller_and_is_least(market, seed):
    intervals, allocation, worst = anything(market, seed)
    outcome = best_outcome(intervals, locate(market.pairs, allocation), bundle=True)
    for truth in (market, worst):
        assert (
            reference.um_loss(truth, allocation, bundle_prices=outcome.bundle_prices) <= outcome.certified_loss + 1e-8
        )
    offers = [(*pair, price) for pair, price in outcome.bundle_prices.items()]
    assert reference.welfare(offers, market.supply) <= sum(outcome.payments.values()) + 1e-8
    held, ratios = sum(reference.value(worst, *pair) for pair in allocation.items()), [0.0]
    for rival in reference.allocations([bid for bid in worst.bids() if bid[1]], market.supply):
        bundles = {buyer: bundle for buyer, bundle, _ in rival}
        moved = sum(bundles.get(buyer, market.pairs.frozen(())) != own for buyer, own in allocation.items())
        ratios.append((sum(amount for *_, amount in rival) - held) / max(moved, 1))
    assert (outcome.certified_loss, outcome.floor) == pytest.approx((max(ratios), 0), abs=1e-8)


@given(markets_with_units(), st.integers(0, 10**6))
def test_the_linear_certificate_counts_units_and_the_seller(market, seed):
    intervals, allocation, worst = anything(market, seed)
    prices = dict(zip(market.supply, np.random.default_rng(seed).uniform(0, 3, 3), strict=False))
    seller = check_equilibrium(market.bids(), allocation, prices=prices, supply=market.supply).rm_loss
    expected = max(reference.um_loss(worst, allocation, prices), seller)
    assert certify(intervals, allocation, prices).certified_loss == pytest.approx(expected)


@pytest.mark.parametrize("bundle", [False, True])
@pytest.mark.parametrize("late", [0, 10])
def test_out_of_time_the_certificate_still_holds(rng, bundle, late):
    market = random_bids(rng, buyers=60, goods=40, largest=5)
    intervals = Intervals(market, market.values - 0.1, market.values + 0.1, DELTA)
    outcome = best_outcome(intervals, bundle=bundle, deadline=Deadline(Deadline.after(1e-9).at - late))
    verdict = check_equilibrium(
        market.bids(), outcome.allocation, prices=outcome.prices, bundle_prices=outcome.bundle_prices
    )
    assert 0 < solve(market).welfare - outcome.welfare <= outcome.welfare_gap < math.inf
    assert verdict.um_loss <= outcome.certified_loss
    assert verdict.rm_loss <= 1e-9
    assert outcome.floor <= best_outcome(intervals, locate(market.pairs, outcome.allocation)).floor + 1e-9


def known(market):
    return Intervals(market, market.values, market.values, 0)


@pytest.mark.parametrize("allocation", [{}, {"a": {"P"}}])
def test_no_certificate_is_given_for_a_placing_with_room_for_more(allocation):
    market = Market.from_bids([("a", {"P"}, 1001), ("a", {"Q"}, 1000), ("b", {"P"}, 1000)], place_all=True)
    with pytest.raises(InputError, match="where 2 fit"):
        certify(known(market), allocation, {})
    with pytest.raises(InputError, match="where 2 fit"):
        welfare_gap(known(market), allocation)


@pytest.mark.parametrize(("price", "loss", "floor"), [(0, 10, 3), (7, 3, 3), (8, 4, 3), (10, 6, 6), (12, 8, 6)])
def test_below_a_reserve_the_floor_counts_the_sellers_share(price, loss, floor):
    market = Market.from_bids([("a", {"A"}, 4)], reserve=10)
    assert certify(known(market), {"a": {"A"}}, {"A": price}) == pytest.approx((loss, floor))
