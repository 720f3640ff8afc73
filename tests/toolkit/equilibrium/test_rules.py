"""Each rule for linear prices, against the full program."""

import numpy as np
import pytest
from hypothesis import given

from celearn import InputError, Market, check_equilibrium, solve
from celearn.equilibrium import solving
from celearn.equilibrium.rules import LINEAR_RULES
from helpers import reference
from helpers.price_objectives import objective
from helpers.reference import markets, markets_with_units
from noisy_markets import prices


@pytest.mark.parametrize(
    "rule", [rule if rule == "capped" else pytest.param(rule, marks=pytest.mark.slow) for rule in LINEAR_RULES]
)
@given(
    market=markets(negative=True)
    | markets(unit_demand=True, negative=True, max_buyers=6)
    | markets_with_units()
    | markets_with_units(unit_demand=True)
)
def test_prices_match_the_full_program(rule, market):
    outcome = solve(market, rule)
    verdict = check_equilibrium(market.bids(), outcome.allocation, prices=outcome.prices, supply=market.supply)
    assert objective(market, outcome, rule) == pytest.approx(
        reference.price_objective(market, outcome.allocation, rule), abs=1e-6
    )
    assert outcome.um_loss == pytest.approx(reference.um_loss(market, outcome.allocation, outcome.prices), abs=1e-9)
    assert verdict.um_loss == pytest.approx(outcome.um_loss, abs=1e-9)
    assert verdict.rm_loss == 0
    assert rule != "capped" or all(outcome.payments[b] <= outcome.values[b] for b in outcome.values)
    assert rule != "balanced" or sum(outcome.losses.values()) == pytest.approx(
        reference.price_objective(market, outcome.allocation, "losses"), abs=1e-6
    )
    assert verdict.is_equilibrium == outcome.is_equilibrium


CONFLICT = [("x", {"A", "B"}, 300), ("y", {"A"}, 200), ("y", {"B"}, 200)]


@pytest.mark.parametrize("rule", LINEAR_RULES)
@pytest.mark.parametrize("link", [[], [("second", {"A"}, 1)]], ids=["apart", "linked"])
def test_a_conflict_does_not_spoil_a_part_that_can_clear(rule, link):
    outcome = solve(Market.from_bids([*CONFLICT, ("first", {"C"}, 40), ("second", {"C"}, 20), *link]), rule)
    assert 20 - 1e-6 <= outcome.prices["C"] <= 40 + 1e-6
    assert outcome.losses["first"] + outcome.losses["second"] < 1e-6 < outcome.um_loss


def test_bids_for_one_unit_are_priced_beside_bids_for_many():
    bids = [
        ("a", {"C": 308818}, 77),
        ("b", {"C": 308818, "A": 1}, 50),
        ("b", {"C": 308819}, 13),
        ("c", {"B": 250054, "C": 1}, 15),
        ("d", {"C": 1, "B": 1}, 42),
        ("e", {"B": 1, "A": 296346}, 48),
    ]
    market = Market.from_bids(bids, supply={"A": 592692, "B": 500109, "C": 617637})
    outcome = solve(market)
    assert outcome.welfare == 217
    assert outcome.um_loss == pytest.approx(
        check_equilibrium(market, outcome.allocation, prices=outcome.prices).um_loss
    )


def test_a_new_rule_is_followed_or_refused_and_never_replaced(monkeypatch, rng):
    monkeypatch.setitem(prices.RULES, "free", lambda constraints, *_: np.zeros(len(constraints.pairs.goods)))
    monkeypatch.setattr(solving, "LINEAR_RULES", (*LINEAR_RULES, "free"))
    bids = [(buyer, {good}, value) for (buyer, good), value in np.ndenumerate(rng.uniform(1, 9, (120, 10)))]
    for market in (Market.from_bids(bids), Market.from_bids(bids[:80], wins=2)):
        assert set(solve(market, "free").prices.values()) == {0}
    with pytest.raises(InputError, match="'free'"):
        solve(Market.from_bids(bids, place_all=True), "free")
