"""Equal totals serve the most buyers, and then a lottery decides, which favours no row and no name."""

import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.stats import binomtest, chisquare

from celearn import Market, learn, learn_from_demand, read_market, solve, write_market
from celearn.market.decimals import decimal_step
from celearn.market.values import with_terms
from celearn.support.deadline import NEVER
from celearn.terms.search import search_for
from celearn.welfare import network
from celearn.welfare.shuffled import Shuffled

UNLIKELY = 1e-3
ART_THEN_MUSIC = "name,First choice,Second choice\nAna,Art,Music\nBen,Art,Music\n"


def random_class(rng, students=12, projects=5):
    picks = [rng.permutation(projects)[:3] for _ in range(students)]
    return [(f"s{k:02}", {f"p{j}"}, rank) for k, own in enumerate(picks) for rank, j in enumerate(own, start=1)]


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


def tied_bids(rng, *, buyers, goods, largest):
    sizes = rng.integers(1, largest + 1, (buyers, 3))
    pairs = {
        (f"b{k}", frozenset(f"g{j}" for j in rng.choice(goods, size, replace=False))): None
        for k, own in enumerate(sizes)
        for size in own
    }
    return [(buyer, bundle, len(bundle) * rng.integers(1, 4) / 10) for buyer, bundle in pairs]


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
        monkeypatch.setattr(network, "_STEPS_PER_BID", 6 * (trial % 2))
        use_auction_from(0 if trial >= 12 else np.inf)
        goods = int(rng.integers(3, 30 if largest == 1 else 7))
        bids = tied_bids(rng, buyers=rng.integers(2, 80 if largest == 1 else 8), goods=goods, largest=largest)
        supply = {f"g{j}": 1 + trial % 3 for j in range(goods)}
        orders = (bids, [bids[k] for k in rng.permutation(len(bids))])
        first, second = (solve(Market.from_bids(order, supply=supply, **terms)) for order in orders)
        assert first.allocation == second.allocation


def test_the_draw_repeats_in_another_process(tmp_path, rng):
    write_market(Market.from_bids(random_class(rng)), path := tmp_path / "class.csv")
    command = [sys.executable, "-m", "celearn", "solve", path, "--lower-is-better"]
    environments = (os.environ | {"PYTHONHASHSEED": seed} for seed in "12")
    first, second = (subprocess.run(command, env=env, capture_output=True, check=True).stdout for env in environments)
    assert first == second


@pytest.mark.parametrize("text", [ART_THEN_MUSIC, "name,Art,Music\nAna,1st,2nd\nBen,1st,2nd\n"])
def test_two_students_with_the_same_choices_get_a_course_each(cli, file, text):
    result = cli("solve", file(text), "--wins", 2, "--json").json
    assert sorted(result["allocation"].values()) == [["Art"], ["Music"]]


def test_ranks_give_way_to_serving_everyone_and_plain_numbers_do_not(cli, file):
    ranks = "name,Art,Music,Drama\nAna,1st,2nd,\nBen,,3rd,\n"
    served = cli("solve", file(ranks), "--wins", 2, "--json").json
    assert (served["allocation"], served["optimal"]) == ({"Ana": ["Art"], "Ben": ["Music"]}, True)
    costs = "name,Art,Music,Drama\nAna,1,2,\nBen,,3,\n"
    cheapest = cli("solve", file(costs), "--wins", 2, "--lower-is-better", "--json").json
    assert (cheapest["unplaced"], cheapest["welfare"]) == (["Ben"], 3)


def test_written_ranks_stay_ranks(file, tmp_path):
    market = read_market(file("name,Art,Music\nAna,1st,2nd\nBen,,312th\n"), wins=2)
    write_market(market, tmp_path / "again.csv")
    again = read_market(tmp_path / "again.csv")
    assert list(again.bids()) == list(market.bids())
    assert solve(again).unplaced == []


def in_turn(market, aims):
    """The best of each aim, given the best of those before it. The variables are the bids, and who is served."""
    pairs, buyers = market.pairs, len(market.pairs.buyers)
    owners = np.eye(buyers)[pairs.owners].T
    goods = np.array([[good in bundle for _, bundle in pairs] for good in pairs.goods], dtype=float)
    rows = np.block([[owners, 0 * np.eye(buyers)], [goods, np.zeros((len(goods), buyers))], [-owners, np.eye(buyers)]])
    constraints = [LinearConstraint(rows, ub=np.concatenate([pairs.wins, pairs.supply, np.zeros(buyers)]))]
    weights = {
        "matches": np.append(np.ones(len(pairs)), np.zeros(buyers)),
        "served": np.append(np.zeros(len(pairs)), np.ones(buyers)),
        "total": np.append(np.rint(10 * market.values) * (-1 if pairs.terms.lower_is_better else 1), np.zeros(buyers)),
    }
    best = {}
    for aim in aims:
        found = milp(-weights[aim], constraints=constraints, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})
        best[aim] = round(-found.fun)
        constraints.append(LinearConstraint(weights[aim], lb=best[aim] - 0.5))
    return best


@pytest.mark.parametrize(
    ("largest", "terms", "aims"),
    [
        (1, {}, ["total", "served"]),
        (1, {"wins": 3}, ["total", "served"]),
        (1, {"wins": 3, "lower_is_better": True}, ["matches", "total", "served"]),
        (1, {"wins": "any", "place_all": True}, ["matches", "total", "served"]),
        (1, {"wins": 3, "are_ranks": True}, ["matches", "served", "total"]),
        (3, {}, ["total", "served"]),
        (3, {"wins": 2}, ["total", "served"]),
    ],
)
def test_the_aims_come_in_their_order(largest, terms, aims, rng):
    for trial in range(12):
        goods = int(rng.integers(4, 16 if largest == 1 else 8))
        bids = tied_bids(rng, buyers=rng.integers(goods, 2 * goods), goods=goods, largest=largest)
        market = Market.from_bids(bids, supply={f"g{j}": 1 + trial % 2 for j in range(goods)})
        market = Market(with_terms(market.pairs, **terms), market.values)
        outcome, best = solve(market), in_turn(market, aims)
        assert round(10 * outcome.welfare) == abs(best["total"])
        assert len(outcome.allocation) - len(outcome.unplaced) == best["served"]
        assert largest > 1 or (outcome.is_equilibrium and outcome.gap == 0)


def many_digit_bids(rng, goods):
    bundles = {frozenset(rng.choice(goods, 2, replace=False).tolist()) for _ in range(30)}
    return [(f"b{k}", bundle, rng.uniform(1, 2)) for k in range(2100 // len(bundles) + 1) for bundle in bundles]


def test_one_pair_of_twins_among_thousands_of_bids_gets_the_lottery(rng):
    winners = []
    for value in rng.uniform(500, 900, 20):
        twins, others = [(name, range(8), value) for name in ("Ana", "Ben")], many_digit_bids(rng, 8)
        search = search_for(Market.from_bids(twins + others), deadline=NEVER)
        [winner] = search.winning
        winners.append(search.market.pairs.buyers[search.market.pairs.owners[winner]])
    assert set(winners) == {"Ana", "Ben"}
    assert not isinstance(search_for(Market.from_bids(others), deadline=NEVER), Shuffled)


@pytest.mark.parametrize("goods", [5, 8, 9, 53, 54])
def test_shuffling_keeps_every_bundle(rng, goods):
    """Up to 53 goods, a bundle is renumbered as one float."""
    market = Market.from_bids([(k, {k % goods, *rng.choice(goods, 3).tolist()}, 1) for k in range(2 * goods)])
    shuffled = search_for(market, deadline=NEVER)
    for place, position in enumerate(shuffled.order):
        numbers = shuffled.search.market.pairs.goods_at(place)
        assert {market.pairs.goods[shuffled.lottery.goods[k]] for k in numbers} == set(market.pairs.goods_at(position))


def test_the_step_of_many_values_heeds_those_past_the_sample():
    assert decimal_step(np.append(np.ones(1000), 0.25), finest=1e-9) == pytest.approx(0.01)
    assert decimal_step(np.append(np.zeros(1000), 1 / 3), finest=1e-9) == 0
    assert decimal_step(np.append(1 / 3, np.ones(1000)), finest=1e-9) == 0
