"""Branch and bound hands over when it gives up."""

import pytest

from celearn import solve
from celearn.welfare import branching
from helpers.reference import random_bids


def test_branching_that_gives_up_hands_over(rng, monkeypatch):
    market = random_bids(rng, buyers=25, goods=14)
    expected = solve(market, "bundle", solver="subsets").payments
    monkeypatch.setattr(branching, "MOST_NODES", 1)
    assert solve(market, "bundle", solver="branch").payments == pytest.approx(expected, abs=1e-7)
