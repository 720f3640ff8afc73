"""Perturbed values let a solver see small bids beside huge ones."""

import pytest

from celearn import Market, solve


@pytest.mark.parametrize("solver", ["auto", "subsets", "branch", "highs"])
@pytest.mark.parametrize("wins", [1, 2])
def test_among_bundles_a_huge_bid_hides_no_small_one(solver, wins):
    bids = [("b0", {"B"}, 2e18), ("b1", {"A", "B"}, 1e18), ("b3", {"A"}, 3), ("b2", {"A"}, 7)]
    market = Market.from_bids(bids, wins=wins)
    outcome = solve(market, solver=solver)
    assert (outcome.unplaced, outcome.is_equilibrium) == (["b1", "b3"], True)
    assert solve(market, "vcg", solver=solver).tied is False
