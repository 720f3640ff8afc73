"""The outcome that is chosen from intervals: its bundle prices, and its certificate when time runs out."""

import math

import pytest
from hypothesis import given, strategies as st

from celearn import (
    Intervals,
    check_equilibrium,
    solve,
)
from celearn.evidence.certified_outcome import best_outcome
from celearn.market.naming import locate
from celearn.support.deadline import Deadline
from helpers import reference
from helpers.any_market import ANY
from helpers.interval_cases import random_case
from helpers.reference import random_bids

DELTA = 0.1


@given(ANY, st.integers(0, 10**6))
def test_the_bundle_certificate_holds_for_buyers_and_seller_and_is_least(market, seed):
    intervals, allocation, worst = random_case(market, seed)
    outcome = best_outcome(intervals, locate(market.pairs, allocation), bundle=True)
    for truth in (market, worst):
        assert (
            reference.um_loss(truth, allocation, bundle_prices=outcome.bundle_prices) <= outcome.certified_loss + 1e-8
        )
    offers = [(*pair, price) for pair, price in outcome.bundle_prices.items()]
    assert reference.welfare(offers, market.supply) <= sum(outcome.payments.values()) + 1e-8
    # The least loss is the largest advantage of another allocation, for each buyer whose bundle it changes.
    held = sum(reference.value(worst, *pair) for pair in allocation.items())
    ratios = [0.0]
    for other in reference.allocations([bid for bid in worst.bids() if bid[1]], market.supply):
        bundles = {buyer: bundle for buyer, bundle, _ in other}
        changed = sum(bundles.get(buyer, market.pairs.frozen(())) != own for buyer, own in allocation.items())
        ratios.append((sum(amount for *_, amount in other) - held) / max(changed, 1))
    assert (outcome.certified_loss, outcome.floor) == pytest.approx((max(ratios), 0), abs=1e-8)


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
