"""The solvers when time runs out, and with very many units."""

import pytest

from celearn import Market, solve
from helpers.out_of_time import no_time  # noqa: F401


@pytest.mark.usefixtures("no_time")
@pytest.mark.parametrize("rule", ["balanced", "bundle", "vcg"])
def test_a_placing_that_is_cut_short_still_holds_everyone_who_fits(rule):
    market = Market.from_bids([("a", {"P"}, 1001), ("a", {"Q"}, 1000), ("b", {"P"}, 1000)], place_all=True)
    outcome = solve(market, rule, solver="branch", time_limit=1)
    assert (outcome.welfare, outcome.unplaced) == (2000, [])
    assert outcome.gap <= 2
    assert max(outcome.payments.values()) <= 1


@pytest.mark.parametrize("solver", ["auto", "cbc", "highs"])
def test_one_unit_among_half_a_million_still_counts(solver):
    bids = [
        ("a", {"A": 355296, "C": 436267}, 2073),
        ("a", {"C": 645878}, 1017),
        ("b", {"A": 261270}, 1091),
        ("c", {"D": 417077}, 1013),
        ("d", {"D": 1, "A": 261270}, 2023),
        ("e", {"A": 1, "D": 417076}, 2052),
    ]
    outcome = solve(Market.from_bids(bids, supply={"A": 522540, "C": 872535, "D": 834152}, wins="any"), solver=solver)
    assert (outcome.welfare, outcome.gap) == (5144, 0)
