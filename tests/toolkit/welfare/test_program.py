"""The integer program under each backend, with its bounds and gaps."""

import numpy as np
import pytest
from hypothesis import given, settings

from celearn import solve
from celearn.welfare import bounds, fastest, program
from helpers.reference import markets, random_bids
from helpers.solver_checks import assert_optimal, everything, true_submarkets
from noisy_markets.welfare import relaxed_submarkets


@pytest.mark.parametrize("backend", ["branch", "highs", "cbc"])
@given(market=markets(negative=True))
@settings(max_examples=50)
def test_integer_program(backend, market):
    assert_optimal(market, backend)


def test_bounds_on_markets_too_wide_for_tables(rng, monkeypatch):
    market = random_bids(rng, buyers=3, goods=200, each=6, largest=25)
    exact = true_submarkets(market) - 1e-9
    assert fastest(market.pairs) == "branch"
    assert np.all(relaxed_submarkets(market, everything(market)) >= exact)
    resolved = program.AnytimeProgram(market).submarkets(everything(market))
    monkeypatch.setattr(bounds, "MOST_BIDS_TO_RESOLVE", 0)
    assert np.all(resolved >= exact)
    assert np.all(program.AnytimeProgram(market).submarkets(everything(market)) >= resolved - 1e-6)


@pytest.mark.parametrize("backend", ["branch", "highs", "cbc"])
def test_a_stopped_search_reports_its_gap(rng, backend):
    market = random_bids(rng, buyers=400, goods=150, largest=7)
    outcome = solve(market, "bundle", solver=backend, time_limit=0.01)
    sold = [good for bundle in outcome.allocation.values() for good in bundle]
    assert len(sold) == len(set(sold)) > 0
    assert 0 < outcome.gap < outcome.welfare
    assert not outcome.is_equilibrium
    assert not outcome.least_revenue
