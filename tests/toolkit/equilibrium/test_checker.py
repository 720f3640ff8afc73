"""The independent checker of an equilibrium."""

import math

import pytest

from celearn import InputError, Market, check_equilibrium, solve
from helpers.four_bids import BIDS, MARKET

A, AB = frozenset("A"), frozenset("AB")


def test_the_checker_catches_each_kind_of_failure():
    bids = [("a", {"A"}, 5), ("b", {"A"}, 3), ("b", {"B"}, 0)]
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 4, "B": 0}).is_equilibrium
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 2}).um_loss == 1
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 7}).um_loss == 2
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 4, "B": 1}).rm_loss == 1
    personal = {("a", frozenset("A")): 1, ("b", frozenset("A")): 3}
    verdict = check_equilibrium(bids, {"a": {"A"}}, bundle_prices=personal)
    assert (verdict.um_loss, verdict.rm_loss, verdict.is_equilibrium) == (0, 2, False)
    with pytest.raises(InputError, match="two buyers"):
        check_equilibrium(bids, {"a": {"A"}, "b": {"A"}}, prices={})


def test_a_priced_bundle_without_a_bid_can_tempt_a_buyer():
    bids = [("a", A, 5), ("b", A, 3)]
    verdict = check_equilibrium(bids, {"a": A}, bundle_prices={("a", A): 4, ("b", A): 3, ("b", AB): 1})
    assert (verdict.um_loss, verdict.is_equilibrium) == (2, False)
    assert check_equilibrium(bids, {"a": A}, bundle_prices={("a", A): 4, ("b", A): 3, ("c", A): 9}).rm_loss == 5


@pytest.mark.parametrize("bad", [math.nan, math.inf, None, "3"])
def test_what_is_no_finite_number_is_refused(bad):
    for bids, prices in (
        ([("a", A, bad)], {"prices": {"A": 1}}),
        ([("a", A, 2)], {"prices": {"A": bad}}),
        ([("a", A, 2)], {"bundle_prices": {("a", A): bad}}),
    ):
        with pytest.raises(InputError, match="finite"):
            check_equilibrium(bids, {"a": A}, **prices)


@pytest.mark.parametrize(
    ("bids", "options", "message"),
    [
        ([("a", A, 9), ("a", ["A"], 1)], {}, "twice"),
        ([("a", "A", 9)], {}, "set of goods"),
        ([("a", A, 9)], {"tolerance": math.nan}, "tolerance"),
        ([("a", A, 9)], {"prices": {"A": 1}, "bundle_prices": {("a", A): 1}}, "not both"),
        ([("a", A, 9)], {"prices": {"A": -1}}, "negative"),
    ],
)
def test_contradictory_input_is_refused(bids, options, message):
    with pytest.raises(InputError, match=message):
        check_equilibrium(bids, {"a": A}, **options)


@pytest.mark.parametrize("huge", [1e9, 1e18])
def test_the_tolerance_follows_the_numbers_compared(huge):
    bids, held = [("a", A, 5), ("b", A, 3), ("whale", {"Z"}, huge), ("b", {"B"}, 0)], {"a": A, "whale": {"Z"}}
    assert check_equilibrium(bids, held, prices={"A": 3, "Z": huge * (1 + 1e-12)}).is_equilibrium
    assert not check_equilibrium(bids, held, prices={"A": 2.999, "Z": huge}).is_equilibrium
    assert not check_equilibrium(bids, held, prices={"A": 3, "B": 0.001, "Z": huge}).is_equilibrium
    personal = {("a", A): 2.999, ("b", A): 3, ("whale", frozenset("Z")): huge}
    assert not check_equilibrium(bids, held, bundle_prices=personal).is_equilibrium


def test_units_left_over_must_be_free():
    bids, supply = [("a", {"A": 2}, 5)], {"A": 3}
    assert check_equilibrium(bids, {"a": ["A", "A"]}, prices={"A": 0}, supply=supply).is_equilibrium
    assert check_equilibrium(bids, {"a": {"A": 2}}, prices={"A": 1}, supply=supply).rm_loss == 1
    with pytest.raises(InputError, match="supply"):
        check_equilibrium(bids, {"a": {"A": 2}}, prices={"A": 0})


def test_the_checker_knows_reserves_and_or_bids():
    bids = [("a", {"A"}, 4), ("a", {"B"}, 9)]
    assert check_equilibrium(bids, {"a": {"A", "B"}}, prices={"A": 3, "B": 5}, wins=2, reserve=3)
    assert check_equilibrium(bids, {"a": {"B"}}, prices={"A": 3, "B": 5}, wins=2, reserve=3).um_loss == 1
    assert check_equilibrium(bids, {"a": {"A", "B"}}, prices={"A": 3, "B": 5}, wins=2, reserve={"A": 5}).rm_loss == 2
    assert check_equilibrium(bids, {"a": {"B"}}, bundle_prices={("a", frozenset("B")): 2}, reserve=3).rm_loss == 1


def test_the_checker_knows_an_assignment_with_capacities():
    bids = [("a", {good}, rank) for rank, good in enumerate("ABCD", start=1)]
    market = Market.from_bids(bids, lower_is_better=True, wins=2)
    losses = [check_equilibrium(market, {"a": set(goods)}).um_loss for goods in ("AB", "AC", "CD", "A", "ABC")]
    assert losses == [0, 1, 4, math.inf, math.inf]
    with pytest.raises(InputError, match="`prices`"):
        check_equilibrium(market, {"a": {"A", "B"}}, bundle_prices={("a", frozenset("A")): 1})


def test_a_failed_verdict_is_false():
    outcome = solve(MARKET)
    assert check_equilibrium(MARKET, outcome.allocation, prices=outcome.prices)
    assert not check_equilibrium(BIDS, outcome.allocation, prices={"A": 99})


def test_the_checker_takes_a_markets_supply():
    market = Market.from_bids([("a", ["A", "A"], 5)], supply={"A": 2})
    assert check_equilibrium(market, {"a": {"A": 2}}, prices={"A": 1})


def test_the_checker_rejects_a_good_that_was_never_ranked():
    market = Market.from_bids([("a", {"P"}, 1), ("b", {"Q"}, 1)], lower_is_better=True)
    assert check_equilibrium(market, {"a": {"P"}, "b": {"Q"}})
    assert check_equilibrium(market, {"a": {"Q"}, "b": {"P"}}).um_loss == math.inf


def test_a_supply_for_one_good_leaves_the_markets_other_supplies():
    market = Market.from_bids([("a", {"A"}, 5), ("b", {"A"}, 4), ("c", {"B"}, 3)], supply={"A": 2})
    verdict = check_equilibrium(market, {"a": {"A"}, "c": {"B"}}, prices={"A": 4.5}, supply={"B": 1})
    assert (verdict.is_equilibrium, verdict.rm_loss) == (False, 4.5)
