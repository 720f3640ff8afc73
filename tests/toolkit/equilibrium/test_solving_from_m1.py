"""A solve that runs out of time says what is unproven."""

import pytest

from celearn import solve
from helpers import reference


@pytest.mark.parametrize("rule", ["balanced", "capped", "bundle", "vcg"])
def test_out_of_time_the_result_says_what_is_unproven(rng, rule, monkeypatch):
    monkeypatch.setattr("celearn.support.deadline._GRACE", 0)
    outcome = solve(reference.random_bids(rng, buyers=60, goods=40), rule, time_limit=1e-9)
    assert (outcome.gap > 0, outcome.rule_met, outcome.is_equilibrium, outcome.in_core) == (True, False, False, None)
