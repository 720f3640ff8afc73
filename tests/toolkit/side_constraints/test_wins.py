"""Buyers with several wins: few of their sets of bids need listing, and the best is found in time."""

import pytest

from benchmark.auctions import auction
from celearn import Market, check_equilibrium, read_market, solve
from celearn.equilibrium import linear_outcome
from celearn.market.side_constraints import with_side_constraints
from helpers.checkout import ROOT
from helpers.out_of_time import no_time  # noqa: F401


def test_the_value_of_many_units_needs_no_list_of_all_the_sets():
    """Far too many sets of these bids fit to list. The best holds the 24 smallest."""
    market = Market.from_bids([("a", {"A": k}, 1) for k in range(1, 301)], supply={"A": 300}, wins="any")
    assert market.welfare({"a": {"A": 300}}) == 24


@pytest.mark.parametrize("rule", ["balanced", "min", "max"])
def test_any_number_of_wins_lists_few_sets(rng, monkeypatch, rule):
    market = auction(rng, "scheduling", goods=40, bids=400)
    market = Market(with_side_constraints(market.pairs, wins="any"), market.values)
    counts = []
    price = linear_outcome.prices_for_known_values

    def counted(listed, *arguments, **keywords):
        counts.append(len(listed.pairs))
        return price(listed, *arguments, **keywords)

    monkeypatch.setattr(linear_outcome, "prices_for_known_values", counted)
    outcome = solve(market, rule)
    assert check_equilibrium(market, outcome.allocation, prices=outcome.prices)
    assert max(counts) < 4 * len(market.pairs)
    assert len(counts) < 30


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
