"""The tabu search, against brute force."""

import pytest

from celearn.support.deadline import NEVER
from celearn.welfare import local_search
from celearn.welfare.packing import Packing, Search
from helpers.small_auctions import auction, brute_force


@pytest.mark.parametrize("units", [1, 3])
def test_the_local_search_finds_the_optimum_of_small_markets(rng, monkeypatch, units):
    monkeypatch.setattr(local_search, "EFFORT", 0)
    for _ in range(60):
        market = auction(rng, units)
        search = Search(Packing.of(market))
        if market.values.any():
            local_search.search_locally(search, NEVER)
        assert search.best == brute_force(market)
