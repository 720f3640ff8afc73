"""By default, no winner pays more than its bid."""

import pytest
from hypothesis import given

from celearn import Intervals, Market, Noise, certify, ea, learn, learn_from_demand, solve
from helpers import reference
from helpers.out_of_time import (
    no_time,  # noqa: F401
    students,
)
from helpers.reference import markets

DEE = [("Ana", {"B", "C"}, 110), ("Ben", {"B", "C"}, 270), ("Cy", {"A", "B", "D"}, 260), ("Dee", {"C", "D"}, 290)]


def test_a_winner_pays_over_its_bid_only_under_a_named_rule():
    market = Market.from_bids(DEE)
    balanced = solve(market, "balanced")
    assert (balanced.overcharged, balanced.payments["Dee"]) == (["Dee"], pytest.approx(370))
    default = solve(market)
    assert (default.overcharged, default.payments["Dee"], default.um_loss) == ([], 290, pytest.approx(120))


@pytest.mark.slow
@given(markets())
def test_the_cap_leaves_an_equilibriums_prices_as_they_are(market):
    balanced = solve(market, "balanced")
    assert not balanced.is_equilibrium or solve(market).prices == pytest.approx(balanced.prices, abs=1e-12)


def test_no_certificate_charges_more_than_an_estimate(cli, file, rng):
    market = Market.from_bids(DEE)
    oracle = Noise(width=2).oracle(market, rng)
    worth = {(buyer, bundle): value for buyer, bundle, value in market.bids()}

    def demand(buyer, prices):
        [(bundle, value)] = [(bundle, value) for (who, bundle), value in worth.items() if who == buyer]
        return bundle if value > sum(map(prices.get, bundle)) else set()

    def ask(buyer, bundle):
        return reference.value(market, buyer, bundle)

    results = [
        learn(market.pairs, oracle, noise_scale=1, target_loss=1),
        learn_from_demand(market.pairs.buyers, list("ABCD"), demand, ask, noise_scale=0, target_loss=1),
        ea(market.pairs, oracle, samples=10**8, delta=0.1, value_range=(0, 300)).outcome,
    ]
    for result in results:
        assert result.payments["Dee"] <= result.values["Dee"]
        assert 119 <= result.floor <= result.certified_loss <= 121
    text = "buyer,bundle,value\n" + "".join(f"{buyer},{'+'.join(goods)},{value}\n" for buyer, goods, value in DEE)
    printed = cli("certify", file(text), "--noise-scale", 0, "--target-loss", 1, "--json").json
    assert (printed["payments"]["Dee"], printed["floor"], printed["converged"]) == (290, pytest.approx(120), True)


def test_the_floor_of_given_prices_is_for_prices_like_them():
    market = Market.from_bids(DEE)
    exact = Intervals(market, market.values, market.values, 0)
    assert certify(exact, {"Dee": {"C", "D"}}, {"C": 100, "D": 100}) == pytest.approx((170, 120))
    assert certify(exact, {"Dee": {"C", "D"}}, {"C": 200, "D": 200}) == pytest.approx((110, 80))


@pytest.mark.parametrize("grace", [0, 10**9])
@pytest.mark.usefixtures("no_time")
def test_capped_prices_overcharge_nobody_when_the_flow_is_cut_short(rng, monkeypatch, grace):
    monkeypatch.setattr("celearn.support.deadline.GRACE_SECONDS", grace)
    outcome = solve(students(rng, 300, 10, wins=2), "capped", time_limit=1)
    assert outcome.gap > 0
    assert all(outcome.payments[student] <= value for student, value in outcome.values.items())
