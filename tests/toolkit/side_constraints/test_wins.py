"""Buyers with several wins need few of their sets of bids listed."""

import pytest

from benchmark.auctions import auction
from celearn import Market, check_equilibrium, solve
from celearn.equilibrium import linear_outcome
from celearn.market.side_constraints import with_side_constraints


def test_the_value_of_many_units_needs_no_list_of_all_the_sets():
    """Far too many sets of these bids fit to list. The best holds the 24 smallest."""
    market = Market.from_bids([("a", {"A": k}, 1) for k in range(1, 301)], supply={"A": 300}, wins="any")
    assert market.welfare({"a": {"A": 300}}) == 24


@pytest.mark.parametrize("rule", ["balanced", "min", "max"])
def test_any_number_of_wins_lists_few_sets(rng, monkeypatch, rule):
    market = auction(rng, "scheduling", goods=40, bids=400)
    market, counts, price = (
        Market(with_side_constraints(market.pairs, wins="any"), market.values),
        [],
        linear_outcome.prices_for_known_values,
    )

    def counted(listed, *arguments, **keywords):
        counts.append(len(listed.pairs))
        return price(listed, *arguments, **keywords)

    monkeypatch.setattr(linear_outcome, "prices_for_known_values", counted)
    outcome = solve(market, rule)
    assert check_equilibrium(market, outcome.allocation, prices=outcome.prices)
    assert max(counts) < 4 * len(market.pairs)
    assert len(counts) < 30
