"""The queries find the bundles that matter."""

import pytest

from celearn import Market, generators
from demand.simulators import ListedBuyers
from helpers.demand_buyers import run_with_cap


def test_stopping_early_on_mrvm_leaves_a_good_allocation():
    """The optimum is from the logs of marketdesignresearch/ML-CCA. Prices alone reach about 84% of it."""
    result, welfare = run_with_cap(generators.mrvm(102), 45, target_loss=1e6)
    assert 0.95 < result.efficiency <= welfare / 11471553592.9
    assert "max_questions is spent" in result.reason


def test_bundles_that_no_prices_reveal_are_found():
    """The best allocation gives A + B to x and C to y. At any prices, each would rather have nothing or more."""
    bids = [("x", "AB", 6.6), ("x", "ABC", 10), ("y", "C", 3.7), ("y", "BC", 7.8), ("z", "A", 0.5)]
    model = ListedBuyers(Market.from_bids((buyer, set(goods), value) for buyer, goods, value in bids))
    assert run_with_cap(model, 100, target_loss=0.1)[1] == pytest.approx(10.3)
