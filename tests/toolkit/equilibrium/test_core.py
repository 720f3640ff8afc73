"""VCG payments, bundle prices in the core, and the ties that affect them."""

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from scipy.optimize import linprog

from benchmark import auctions, peers
from celearn import Market, check_equilibrium, solve
from helpers import reference
from helpers.reference import markets, markets_with_units

ANY = markets(max_buyers=5) | markets(unit_demand=True) | markets_with_units() | markets_with_units(unit_demand=True)


def utilities(outcome):
    return np.array([outcome.values[buyer] - outcome.payments[buyer] for buyer in outcome.allocation])


def assert_nearest_of_least_revenue(market, outcome):
    """Nearest means that no other core point of that revenue lies in the direction of VCG."""
    outside, room = reference.coalition_rows(market)
    kept, ones = utilities(outcome), np.ones(outside.shape[1])
    vcg = np.array([room[(outside == row).all(axis=1)][0] for row in np.eye(len(ones))])
    assert np.all(outside @ kept <= room + 1e-8)
    assert kept.sum() == pytest.approx(-linprog(-ones, outside, room + 1e-11).fun, abs=1e-7)
    furthest = linprog(kept - vcg, np.vstack([outside, -ones]), [*room + 1e-10, 1e-9 - kept.sum()])
    assert furthest.fun >= (kept - vcg) @ kept - 1e-6


@pytest.mark.parametrize("solver", ["auto", "branch"])
@given(market=ANY)
def test_bundle_prices_are_an_equilibrium_of_least_revenue_nearest_to_vcg(solver, market):
    outcome = solve(market, "bundle", solver=solver)
    prices = {"bundle_prices": outcome.bundle_prices, "supply": market.supply}
    assert (outcome.is_equilibrium, outcome.least_revenue, outcome.in_core) == (True, True, True)
    assert check_equilibrium(market.bids(), outcome.allocation, **prices).is_equilibrium
    assert_nearest_of_least_revenue(market, outcome)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_many_small_winners_against_large_losers(seed):
    """Here VCG is far from the core, and several rows bind at once."""
    rng = np.random.default_rng(seed)
    small = [(good, {good}, rng.integers(5, 10)) for good in range(5)]
    large = [
        (f"large {k}", set(rng.choice(5, size, replace=False).tolist()), 5 * size) for k, size in enumerate([2, 3, 3])
    ]
    market = Market.from_bids(small + large)
    assert_nearest_of_least_revenue(market, solve(market, "bundle"))


@given(ANY)
def test_vcg_ties_and_the_core_against_enumeration(market):
    outcome, bids, (outside, room) = solve(market, "vcg"), list(market.bids()), reference.coalition_rows(market)
    added = [outcome.welfare - reference.welfare([b for b in bids if b[0] != i], market.supply) for i in outcome.values]
    assert utilities(outcome) == pytest.approx(added, abs=1e-8)
    assert outcome.in_core == bool(np.all(outside @ added <= room + 1e-8))
    totals = [
        sum(b[2] for b in chosen) for chosen in reference.allocations([b for b in bids if b[2] > 0], market.supply)
    ]
    assert outcome.tied == (sum(total > outcome.welfare - 1e-9 for total in totals) > 1)
    assert (outcome.prices, outcome.bundle_prices, outcome.is_equilibrium) == ({}, None, False)


@pytest.mark.slow
@given(markets(max_buyers=5), st.randoms())
def test_names_and_order_change_no_payment(market, random):
    outcome, bids = solve(market, "bundle"), [(f"z{9 - buyer}", bundle, v) for buyer, bundle, v in market.bids()]
    assume(not outcome.tied)
    random.shuffle(bids)
    payments = solve(Market.from_bids(bids), "bundle").payments
    assert payments == pytest.approx({f"z{9 - buyer}": paid for buyer, paid in outcome.payments.items()}, abs=1e-8)


@pytest.mark.parametrize(("bids", "vcg", "core"), [((10, 10, 10), [0, 0], [5, 5]), ((80, 60, 100), [40, 20], [60, 40])])
def test_two_locals_and_a_global(bids, vcg, core):
    market = Market.from_bids(zip("abc", [{"A"}, {"B"}, {"A", "B"}], bids, strict=True))
    assert list(solve(market, "vcg").payments.values()) == pytest.approx([*vcg, 0])
    assert list(solve(market, "bundle").payments.values()) == pytest.approx([*core, 0])
    assert solve(market, "vcg").in_core is False


@pytest.mark.slow
@pytest.mark.parametrize("style", auctions.STYLES)
def test_the_textbook_method_agrees(rng, style):
    market = auctions.auction(rng, style, goods=16, bids=80)
    outcome, payments = solve(market, "bundle", solver="branch"), peers.core_by_textbook(market)
    assert sum(outcome.payments.values()) == pytest.approx(payments.sum())
    assert outcome.tied or list(outcome.payments.values()) == pytest.approx(payments, abs=1e-6)
    assert check_equilibrium(market.bids(), outcome.allocation, bundle_prices=outcome.bundle_prices).is_equilibrium
