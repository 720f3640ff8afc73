"""`solve` at any scale of money, on unrelated markets in one file, and out of time."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from celearn import Intervals, Market, check_equilibrium, solve, welfare_gap
from helpers import reference
from helpers.reference import markets, no_linear_equilibrium, random_bids


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_the_unit_of_money_does_not_matter(scale):
    market = no_linear_equilibrium()
    scaled = Market(market.pairs, market.values * scale)
    assert solve(scaled, solver="highs").um_loss / scale == pytest.approx(5)
    assert solve(scaled, "balanced").um_loss / scale == pytest.approx(10 / 3)
    assert not solve(scaled).is_equilibrium
    assert solve(scaled, "bundle").is_equilibrium


@pytest.mark.parametrize("huge", [1e9, 1e11, 1e15, 1e60])
def test_an_unrelated_bid_widens_no_tolerance(huge):
    bids = [("x", {"A", "B"}, 3), ("y", {"A"}, 2), ("y", {"B"}, 2), ("whale", {"Z"}, huge)]
    outcome = solve(Market.from_bids(bids))
    assert (outcome.is_equilibrium, outcome.um_loss) == (False, pytest.approx(1 / 2))
    assert not check_equilibrium(bids, outcome.allocation, prices=outcome.prices).is_equilibrium
    assert solve(Market.from_bids(bids), "bundle").payments["x"] == pytest.approx(2)


def test_a_huge_bid_in_the_same_part_hides_no_loss():
    bids = [("x", {"A", "B"}, 3), ("y", {"A"}, 2), ("y", {"B"}, 2), ("whale", {"Z"}, 1e11), ("y", {"Z"}, 1)]
    assert not solve(Market.from_bids(bids)).is_equilibrium
    assert solve(Market.from_bids(bids), "bundle").payments["x"] == pytest.approx(2)


@pytest.mark.parametrize("size", [5e9, 1e12])
@pytest.mark.parametrize("solver", ["auto", "branch", "highs", "cbc"])
def test_huge_bids_are_right_to_the_cent(size, solver):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        pairs = random_bids(rng, buyers=5, goods=5, each=2, largest=2).pairs
        cents = rng.integers(0, 20, len(pairs)) / 100
        market = Market(pairs, size / 2 * pairs.sizes + cents)
        outcome = solve(market, solver=solver)
        assert outcome.welfare == pytest.approx(reference.welfare(list(market.bids())), abs=0.004, rel=0)
        loss = reference.um_loss(market, outcome.allocation, outcome.prices)
        assert outcome.um_loss == pytest.approx(loss, abs=0.005, rel=0)


def test_a_few_units_are_not_lost_beside_a_trillion():
    market = Market.from_bids([("a", {"A"}, 1e12), ("b", {"A"}, 1e12 + 15), ("c", {"A"}, 1e12 + 14.99)])
    assert welfare_gap(Intervals(market, market.values, market.values, 0), {"a": {"A"}}) == 15
    outcome = solve(market, "vcg")
    assert (outcome.payments["b"], outcome.tied) == (pytest.approx(1e12 + 14.99, abs=0.004, rel=0), False)
    cycle = Market.from_bids([("x", {"A", "B"}, 4e9), ("y", {"A"}, 2e9 + 0.03), ("y", {"B"}, 2e9 + 0.03)])
    assert solve(cycle).um_loss == pytest.approx(0.03, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["balanced", "bundle", "vcg"])
@given(st.lists(markets(), min_size=2, max_size=4))
@settings(max_examples=20)
def test_unrelated_markets_in_one_file_come_out_as_they_do_alone(rule, parts):
    rng = np.random.default_rng(0)  # A tie would go by a lottery, which is drawn from the whole file.
    renamed = [
        [((k, b), {(k, g) for g in s}, v * rng.uniform(1, 1.01)) for b, s, v in part.bids()]
        for k, part in enumerate(parts)
    ]
    whole, alone = (
        solve(Market.from_bids(bid for bids in renamed for bid in bids), rule),
        map(Market.from_bids, renamed),
    )
    assert whole.payments == pytest.approx(
        {b: paid for part in alone for b, paid in solve(part, rule).payments.items()}
    )


@pytest.mark.parametrize("rule", ["balanced", "capped", "bundle", "vcg"])
def test_out_of_time_the_result_says_what_is_unproven(rng, rule, monkeypatch):
    monkeypatch.setattr("celearn.support.deadline.GRACE_SECONDS", 0)
    outcome = solve(reference.random_bids(rng, buyers=60, goods=40), rule, time_limit=1e-9)
    assert (outcome.gap > 0, outcome.rule_met, outcome.is_equilibrium, outcome.in_core) == (True, False, False, None)
