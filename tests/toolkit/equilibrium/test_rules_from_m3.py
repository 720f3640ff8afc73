"""Prices for bids of very different numbers of units."""

import pytest

from celearn import Market, check_equilibrium, solve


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
