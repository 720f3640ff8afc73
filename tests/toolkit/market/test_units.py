"""Goods with several units."""

from itertools import combinations, product

import pytest
from hypothesis import given

from celearn import Market, solve
from helpers.unit_markets import ANY, BIDS


def unit_by_unit(market):
    """Every unit is a good, and a bid stands for each choice of units."""
    bids = []
    for buyer, bundle, value in market.bids():
        choices = [combinations([(g, k) for k in range(market.supply[g])], n) for g, n in bundle.items()]
        bids += [(buyer, {unit for units in choice for unit in units}, value) for choice in product(*choices)]
    return Market.from_bids(bids)


@given(ANY)
def test_it_agrees_with_the_market_written_out_unit_by_unit(market):
    ours, theirs = solve(market, "vcg"), solve(unit_by_unit(market), "vcg")
    assert ours.welfare == pytest.approx(theirs.welfare)
    for buyer in ours.values:  # A tie may change who wins, but not what anyone keeps.
        assert ours.values[buyer] - ours.payments[buyer] == pytest.approx(
            theirs.values[buyer] - theirs.payments[buyer], abs=1e-9
        )


def test_bundles_are_hashable_mappings_only_where_there_are_units():
    outcome = solve(Market.from_bids(BIDS, supply={"A": 3}), "bundle")
    assert outcome.allocation == {"north": {"A": 2, "B": 1}, "south": {"A": 1}, "east": {}}
    assert outcome.bundle_prices["north", outcome.allocation["north"]] == outcome.payments["north"]
    assert list(outcome.to_frame()["bundle"]) == ["2*A+B", "A", ""]
    assert solve(Market.from_bids([("a", {"A": 1}, 1)], supply={"A": 1})).allocation["a"] == frozenset("A")
