"""The search over compatible bids, against brute force and HiGHS."""

import numpy as np
import pytest

from benchmark.auctions import hard_auction
from celearn.support.deadline import NEVER
from celearn.welfare import choose_solver, conflicts
from celearn.welfare.packing import Packing, Search
from helpers.small_auctions import auction, brute_force


def test_the_search_over_compatible_bids_is_exact(rng):
    for _ in range(150):
        market = auction(rng, units=1)
        solver = choose_solver(market, "conflicts")
        assert (solver.welfare, solver.gap) == (brute_force(market), 0)
        assert market.pairs.unsold(solver.allocation).min() >= 0


def test_it_agrees_with_highs_past_one_word_of_bids(rng):
    market = hard_auction(rng, goods=40, bids=140)
    assert choose_solver(market, "conflicts").welfare == pytest.approx(choose_solver(market, "highs").welfare)


def test_its_bound_is_true_when_it_is_cut_short(rng, monkeypatch):
    market = hard_auction(rng, goods=600, bids=600)
    assert conflicts.mostly_conflict(Packing.of(market))
    best = choose_solver(market)
    assert best.gap == 0
    monkeypatch.setattr(conflicts, "MOST_BATCHES", 1)
    search = Search(Packing.of(market))
    conflicts.search_compatible(search, NEVER, lambda: None)
    assert not search.proven
    assert search.best <= best.welfare + 1e-9 <= search.bound < np.inf
