"""The paper's bound on a submarket."""

import numpy as np
import pytest

from celearn import Market
from celearn.welfare import program
from celearn.welfare.packing import Packing
from helpers import reference
from helpers.reference import markets
from helpers.short_and_long import short_and_long
from helpers.solver_checks import everything, true_submarkets
from noisy_markets.elicitation import prune
from noisy_markets.welfare import relaxed_submarkets


@short_and_long(markets(negative=True) | markets(unit_demand=True, negative=True), examples=200)
def test_relaxations_never_undercut_a_submarket(market):
    exact, bids = true_submarkets(market), list(market.bids())
    assert np.all(program.AnytimeProgram(market).submarkets(everything(market)) >= exact - 1e-9)
    assert program.quick_bound(market, Packing.of(market)) >= reference.welfare(bids) - 1e-9
    papers = [
        sum(
            reference.welfare([b for b in bids if b[0] == k and not b[1] & bundle])
            for k in market.pairs.buyers
            if k != i
        )
        for i, bundle in market.pairs
    ]
    assert relaxed_submarkets(market, everything(market)) == pytest.approx(papers, abs=1e-8)


def test_rounding_in_the_relaxed_bound_prunes_no_winner(rng):
    """All want the same good, so the bound is a small difference of two large sums."""
    for _ in range(20):
        market = Market.from_matrix(rng.uniform(9, 10, (50_000, 1)))
        assert market.values.argmax() in prune(market, everything(market), error=0.0, bound="relaxed")
