"""Row generation, against the full pricing program."""

import pytest

from celearn import check_equilibrium, generators, read_market, solve
from celearn.equilibrium.rules import LINEAR_RULES
from helpers import reference
from helpers.checkout import ROOT
from helpers.price_objectives import objective
from helpers.reference import random_bids


@pytest.mark.parametrize(("lsvm_columns", "random_markets"), [(2, 2), pytest.param(3, 5, marks=pytest.mark.slow)])
@pytest.mark.parametrize("rule", LINEAR_RULES)
def test_row_generation_with_more_rows_than_its_pool(rule, lsvm_columns, random_markets, rng, monkeypatch):
    monkeypatch.setattr("noisy_markets.price_program.POOL_SIZE", 20)
    markets = [generators.lsvm(rng, columns=lsvm_columns)]
    markets += [random_bids(rng, buyers=12, goods=12, each=10) for _ in range(random_markets)]
    linear = set()
    for market in markets:
        outcome = solve(market, rule)
        linear.add(outcome.is_equilibrium)
        expected = reference.price_objective(market, outcome.allocation, rule)
        assert objective(market, outcome, rule) == pytest.approx(expected, abs=1e-6)
    assert False in linear


@pytest.mark.parametrize("rule", ["balanced", "min", "max", "capped"])
def test_rounding_does_not_close_a_tight_second_program(rule):
    market = read_market(ROOT / "tests" / "cases" / "cut-short-large.csv")
    outcome = solve(market, rule, time_limit=1e-6)
    verdict = check_equilibrium(market, outcome.allocation, prices=outcome.prices)
    assert outcome.um_loss == pytest.approx(verdict.um_loss, abs=0.01)
