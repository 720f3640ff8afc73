"""The welfare gap and the certificate for bundle prices."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from celearn import Intervals, Market, Noise, Oracle, certify, check_equilibrium, learn, solve, welfare_gap
from celearn.evidence import bounds
from celearn.evidence.certificate import best_outcome
from celearn.market.naming import locate
from celearn.support.deadline import Deadline
from helpers import reference
from helpers.reference import markets, markets_with_units, random_bids

ANY = markets() | markets(unit_demand=True) | markets_with_units()
DELTA = 0.1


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


def lost_welfare(market, allocation):
    held = sum(reference.value(market, *pair) for pair in allocation.items())
    return reference.welfare(list(market.bids()), market.supply) - held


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


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@given(market=ANY, told=st.sampled_from([{"value_range": (-1, 10)}, {"noise_scale": 1}]))
@settings(max_examples=40)
def test_converged_means_a_good_allocation(prices, market, told):
    oracle = Noise().oracle(market, np.random.default_rng(0))
    result = learn(market.pairs, oracle, target_loss=0.3, delta=0.001, prices=prices, **told)
    assert result.converged
    assert (
        reference.um_loss(market, result.allocation, result.prices, result.bundle_prices)
        <= result.certified_loss + 1e-9
    )
    assert lost_welfare(market, result.allocation) - 1e-9 <= result.welfare_gap <= 0.3 * len(result.allocation)
    assert result.certified_loss <= (0.3 if prices == "bundle" else result.floor + 0.3)


def east_wins(seed, prices, chance=0.4):
    """East answers 0 or 100. Its mean decides whether north should win alone, or south and east together."""
    rng, fixed = np.random.default_rng(seed), np.array([100.0, 75, 75, 0])
    pairs = [("north", {"A", "B"}), ("south", {"A"}), ("south", {"B"}), ("east", {"B"})]

    def draw(positions, n):
        draws = rng.random((len(positions), n))
        return fixed[positions, None] + np.where(positions[:, None] == 3, 100 * (draws < chance), -draws / 1e6)

    result = learn(pairs, Oracle(draw), value_range=(0, 100), target_loss=1, prices=prices, delta=DELTA)
    assert result.converged
    return bool(result.allocation["east"])


@pytest.mark.parametrize("prices", ["linear", "bundle"])
def test_a_floor_cannot_excuse_a_bad_allocation(prices):
    assert all(east_wins(seed, prices) for seed in range(60))


@pytest.mark.parametrize("prices", ["linear", "bundle"])
def test_that_test_fails_when_the_bound_is_weakened(prices, monkeypatch):
    monkeypatch.setattr(
        bounds, "_clearance", lambda counts, distances, variances, _: distances - np.sqrt(variances / counts) / 4
    )
    assert sum(not east_wins(seed, prices) for seed in range(60)) > DELTA * 30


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


def test_a_time_limit_ends_the_learner(rng):
    market = Market.from_matrix([[0.5], [0.5]])
    result = learn(
        market.pairs,
        Noise("two_point").oracle(market, rng, max_value=1),
        value_range=(0, 1),
        target_loss=1e-7,
        time_limit=0.2,
    )
    assert not result.converged
    assert reference.um_loss(market, result.allocation, result.prices) <= result.certified_loss
