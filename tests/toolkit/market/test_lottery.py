"""The lottery that breaks ties favours no row and no name, and it repeats."""

import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from scipy.stats import binomtest, chisquare

from celearn import Market, learn, learn_from_demand, solve, write_market
from celearn.welfare import shortest_paths
from helpers.tied_markets import tied_bids

UNLIKELY = 1e-3


def random_class(rng, students=12, projects=5):
    picks = [rng.permutation(projects)[:3] for _ in range(students)]
    return [(f"s{k:02}", {f"p{j}"}, rank) for k, own in enumerate(picks) for rank, j in enumerate(own, start=1)]


@pytest.mark.slow
@pytest.mark.parametrize("auction_from", [0, np.inf])
def test_no_row_of_a_class_is_left_out_more_often_than_another(rng, auction_from, use_auction_from):
    """The names are in the order of the rows, and the same in every class, so this tests the names too."""
    use_auction_from(auction_from)
    left_out, supply = Counter(), {f"p{j}": 2 for j in range(5)}
    for _ in range(600):
        left_out.update(solve(Market.from_bids(random_class(rng), supply=supply, lower_is_better=True)).unplaced)
    assert len(left_out) == 12
    assert chisquare(list(left_out.values())).pvalue > UNLIKELY


def learned(market):
    values = {(buyer, bundle): value for buyer, bundle, value in market.bids()}
    return learn(market.pairs, lambda *pair: values[pair], noise_scale=0, target_loss=0.5)


def learned_from_demand(market):
    [value] = set(market.values)

    def demand(_, prices):
        return {"A", "B"} if value > sum(prices.values()) else set()

    def ask(_, bundle):
        return value * (len(bundle) == 2)

    return learn_from_demand(market.pairs.buyers, ["A", "B"], demand, ask, noise_scale=0, max_rounds=2)


TWINS = {
    "matching": ({"A"}, {}, solve),
    "flow": ({"A"}, {"wins": 2}, solve),
    "placing": ({"A"}, {"place_all": True}, solve),
    "tables": ({"A", "B"}, {}, solve),
    "program": ({"A", "B"}, {}, lambda market: solve(market, "vcg", solver="branch")),
    "several wins": ({"A", "B"}, {"wins": 2}, solve),
    "learn": ({"A", "B"}, {}, learned),
    "demand": ({"A", "B"}, {}, learned_from_demand),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*TWINS, "at the reserve"])
def test_twins_win_equally_often(kind, rng):
    bundle, terms, run = TWINS.get(kind, TWINS["flow"])
    first_wins = 0
    for value in [*range(1, 31), *rng.uniform(1, 9, 30)]:
        stated = terms if kind in TWINS else {"reserve": value}
        outcome = run(Market.from_bids([("Ana", bundle, value), ("Ben", bundle, value)], **stated))
        assert len(outcome.unplaced) == 1
        first_wins += outcome.unplaced == ["Ben"]
    assert binomtest(first_wins, 60).pvalue > UNLIKELY


def test_a_tie_between_bids_that_all_differ_goes_by_lottery_too(rng):
    first_wins = 0
    for one, other in rng.integers(1, 2**40, (60, 2)) / 2**40:
        bids = [("Ana", {"A"}, one), ("Ben", {"B"}, other), ("Cy", {"A", "B"}, one + other)]
        first_wins += solve(Market.from_bids(bids)).unplaced == ["Cy"]
    assert 0 < first_wins < 60


def test_the_same_tie_under_other_names_is_another_draw():
    markets = (Market.from_bids([(f"a{k}", {"A"}, 5), (f"b{k}", {"A"}, 5)]) for k in range(100))
    assert binomtest(sum(solve(market).unplaced[0][0] == "b" for market in markets), 100).pvalue > UNLIKELY


@pytest.mark.parametrize("terms", [{}, {"place_all": True}])
@pytest.mark.parametrize("bundles", [[{"A"}, {"B"}], [{"A", "C"}, {"B", "C"}]])
def test_no_good_is_favoured_either(bundles, terms):
    if terms and len(bundles[0]) > 1:
        terms = {"wins": 2}
    markets = (Market.from_bids([("Ana", bundle, value) for bundle in bundles], **terms) for value in range(1, 81))
    assert binomtest(sum("A" in solve(market).allocation["Ana"] for market in markets), 80).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("largest", "terms"),
    [
        (1, {}),
        (1, {"wins": 2}),
        (1, {"wins": "any", "lower_is_better": True}),
        (1, {"place_all": True}),
        (1, {"wins": 2, "reserve": 0.1}),
        (3, {}),
        (3, {"wins": 2, "reserve": 0.1}),
    ],
)
def test_the_order_of_the_rows_changes_no_allocation(largest, terms, rng, monkeypatch, use_auction_from):
    for trial in range(24 if largest == 1 else 12):
        monkeypatch.setattr(shortest_paths, "STEPS_PER_BID", 6 * (trial % 2))
        use_auction_from(0 if trial >= 12 else np.inf)
        goods = int(rng.integers(3, 30 if largest == 1 else 7))
        bids = tied_bids(rng, buyers=rng.integers(2, 80 if largest == 1 else 8), goods=goods, largest=largest)
        supply = {f"g{j}": 1 + trial % 3 for j in range(goods)}
        orders = (bids, [bids[k] for k in rng.permutation(len(bids))])
        first, second = (solve(Market.from_bids(order, supply=supply, **terms)) for order in orders)
        assert first.allocation == second.allocation


@pytest.mark.slow
def test_the_draw_repeats_in_another_process(tmp_path, rng):
    write_market(Market.from_bids(random_class(rng)), path := tmp_path / "class.csv")
    command = [sys.executable, "-m", "celearn", "solve", path, "--lower-is-better"]
    environments = (os.environ | {"PYTHONHASHSEED": seed} for seed in "12")
    first, second = (subprocess.run(command, env=env, capture_output=True, check=True).stdout for env in environments)
    assert first == second
