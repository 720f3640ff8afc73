"""A buyer's best set of bids when time runs out."""

import pytest

from celearn import check_equilibrium, read_market, solve
from helpers.checkout import ROOT
from helpers.out_of_time import no_time  # noqa: F401

CASES = ROOT / "tests" / "cases"


def test_a_buyers_best_set_is_found_in_the_grace_after_the_limit(cli):
    result = cli("solve", CASES / "cut-short-wins.csv", "--wins", "any", "--time-limit", 0.001, "--json").json
    verdict = check_equilibrium(
        read_market(CASES / "cut-short-wins.csv", wins="any"), result["allocation"], prices=result["prices"]
    )
    assert verdict.um_loss <= result["um_loss"] + 1e-9
    assert verdict or not result["is_equilibrium"]


@pytest.mark.usefixtures("no_time")
def test_a_best_set_that_is_cut_short_leaves_only_a_bound(cli):
    market = read_market(CASES / "cut-short-wins.csv", wins="any")
    outcome = solve(market, time_limit=1)
    assert (outcome.is_equilibrium, outcome.losses_exact, outcome.rule_met) == (False, False, False)
    assert 0 < check_equilibrium(market, outcome.allocation, prices=outcome.prices).um_loss <= outcome.um_loss
    text = cli("solve", CASES / "cut-short-wins.csv", "--wins", "any", "--time-limit", 1).out
    assert "Not proven to be an equilibrium" in text
