"""Cases in which two features meet, or time runs out, each with the statement that is true of it."""

import itertools
import math
import re
import warnings
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

from celearn import (
    InputError,
    Intervals,
    Market,
    Oracle,
    certify,
    check_equilibrium,
    learn,
    learn_from_demand,
    read_market,
    solve,
    welfare_gap,
)
from helpers.checkout import ROOT

CASES = ROOT / "tests" / "cases"


@pytest.fixture
def no_time(monkeypatch):
    """Each reading of the clock is a minute after the last."""
    monkeypatch.setattr("celearn.support.deadline.time", SimpleNamespace(monotonic=itertools.count(0, 60).__next__))


def known(market):
    return Intervals(market, market.values, market.values, 0)


def students(rng, count, courses, **terms):
    """Everyone fits, since each lists the course whose turn it is, but taking the best seats in turn strands some."""
    bids = [
        (student, {course}, float(rng.integers(1, 100)))
        for student in range(count)
        for course in {student % courses, *rng.integers(courses, size=2).tolist()}
    ]
    return Market.from_bids(bids, supply=dict.fromkeys(range(courses), count // courses), **terms)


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


@pytest.mark.usefixtures("no_time")
@pytest.mark.parametrize("rule", ["balanced", "bundle", "vcg"])
def test_a_placing_that_is_cut_short_still_holds_everyone_who_fits(rule):
    market = Market.from_bids([("a", {"P"}, 1001), ("a", {"Q"}, 1000), ("b", {"P"}, 1000)], place_all=True)
    outcome = solve(market, rule, solver="branch", time_limit=1)
    assert (outcome.welfare, outcome.unplaced) == (2000, [])
    assert outcome.gap <= 2
    assert max(outcome.payments.values()) <= 1


@pytest.mark.usefixtures("no_time")
def test_nine_thousand_students_all_fit_without_any_time(rng):
    market = students(rng, 9000, 30, place_all=True)
    outcome = solve(market, time_limit=1)
    assert outcome.unplaced == []
    assert 0 < solve(market).welfare - outcome.welfare <= outcome.gap <= 9000 * 99
    values = Oracle(lambda positions, n: np.repeat(market.values[positions, None], n, axis=1))
    answers = learn(market.pairs, values, noise_scale=0, target_loss=1).observations
    result = learn(market.pairs, values, noise_scale=0, target_loss=1, resume=answers, time_limit=1)
    assert result.unplaced == []
    assert solve(market).welfare - result.welfare <= result.welfare_gap
    assert result.reason == "the time limit is spent"


@pytest.mark.parametrize("grace", [0, 10**9])
@pytest.mark.usefixtures("no_time")
def test_capped_prices_overcharge_nobody_when_the_seats_are_cut_short(rng, monkeypatch, grace):
    monkeypatch.setattr("celearn.support.deadline._GRACE", grace)
    outcome = solve(students(rng, 300, 10, wins=2), "capped", time_limit=1)
    assert outcome.gap > 0
    assert all(outcome.payments[student] <= value for student, value in outcome.values.items())


def test_a_price_is_never_compared_with_a_rank(cli, file, no_time):  # noqa: ARG001
    path = file("name,A,B,C\nIda,1,2,9\nJon,1,9,9\nKit,9,1,2\n")
    flags = ["--lower-is-better", "--total", 30, "--solver", "branch", "--time-limit", 1]
    result = cli("solve", path, *flags, "--json").json
    assert result["um_loss"] > 0
    assert result["overcharged"] == []


@pytest.mark.parametrize("allocation", [{}, {"a": {"P"}}])
def test_no_certificate_is_given_for_a_placing_with_room_for_more(allocation):
    market = Market.from_bids([("a", {"P"}, 1001), ("a", {"Q"}, 1000), ("b", {"P"}, 1000)], place_all=True)
    with pytest.raises(InputError, match="where 2 fit"):
        certify(known(market), allocation, {})
    with pytest.raises(InputError, match="where 2 fit"):
        welfare_gap(known(market), allocation)


def test_the_checker_rejects_a_good_that_was_never_ranked():
    market = Market.from_bids([("a", {"P"}, 1), ("b", {"Q"}, 1)], lower_is_better=True)
    assert check_equilibrium(market, {"a": {"P"}, "b": {"Q"}})
    assert check_equilibrium(market, {"a": {"Q"}, "b": {"P"}}).um_loss == math.inf


@pytest.mark.parametrize(("price", "loss", "floor"), [(0, 10, 3), (7, 3, 3), (8, 4, 3), (10, 6, 6), (12, 8, 6)])
def test_below_a_reserve_the_floor_counts_the_sellers_share(price, loss, floor):
    market = Market.from_bids([("a", {"A"}, 4)], reserve=10)
    assert certify(known(market), {"a": {"A"}}, {"A": price}) == pytest.approx((loss, floor))


def test_a_certificate_of_a_placing_speaks_only_for_those_placed(cli, file):
    text = cli("certify", file("name,room\nAda,100\nBen,90\n"), "--noise-scale", 0, "--place-all").out
    assert "nobody who is placed would gain" in text
    assert "no buyer" not in text


def test_only_a_split_of_known_values_is_called_best_for_the_worst_off(cli, file):
    rough = re.search(r"buyer,bundle,low,high\n[^`]*", (ROOT / "docs" / "flatmates.md").read_text())[0]
    text = cli("certify", file(rough), "--total", 1200).out
    assert "worst-off" not in text
    assert "Among the splits with the least certified loss" in text
    middles = Market.from_bids(
        (buyer, {room}, (int(low) + int(high)) / 2)
        for buyer, room, low, high in (row.split(",") for row in rough.split()[1:])
    )
    outcome = solve(middles, total=1200)
    assert [outcome.values[buyer] - paid for buyer, paid in outcome.payments.items()] == pytest.approx([200 / 3] * 3)


@pytest.mark.parametrize("command", [["solve"], ["certify", "--noise-scale", 0]])
@pytest.mark.parametrize(
    ("table", "total"),
    [
        ("n,A,B,C\nx,5,5,5\ny,5,5,5\nz,5,5,5\n", 1000),
        ("n,A\nsupply,7\n" + "".join(f"p{k},500\n" for k in range(7)), -100),
    ],
)
def test_the_rents_shown_add_up(cli, file, command, table, total):
    rows = cli(*command, file(table), "--total", total).out.split("\n\n")[0].splitlines()[2:]
    values, rents, utilities = ([Decimal(row.split()[k]) for row in rows] for k in (2, 3, 4))
    assert sum(rents) == total
    assert max(rents) - min(rents) <= Decimal("0.01")
    assert [value - rent for value, rent in zip(values, rents, strict=True)] == utilities


def buyers_of(worth):
    """The two questions of learn_from_demand, for buyers with these XOR bids."""

    def value(buyer, bundle):
        return max([0, *(amount for goods, amount in worth[buyer].items() if set(goods) <= set(bundle))])

    def demand(buyer, prices):
        return set(max(["", *worth[buyer]], key=lambda goods: value(buyer, goods) - sum(map(prices.get, goods))))

    return demand, value


def test_the_intervals_of_demand_questions_speak_for_unlisted_bundles():
    worth = {"a": {"AB": 20, "A": 18}, "b": {"AB": 19, "B": 18}}
    result = learn_from_demand(worth, ["A", "B"], *buyers_of(worth), noise_scale=0, max_rounds=1)
    assert result.welfare == 20
    for intervals in (result.intervals, result.observations.intervals(0.05)):
        assert 16 <= welfare_gap(intervals, result.allocation) == result.welfare_gap
        assert certify(intervals, result.allocation, {"A": 10, "B": 10}).certified_loss >= 8
        assert "each demanded bundle" in intervals.assumptions[-1]


def test_a_target_at_the_edge_of_what_is_possible_ends():
    worth = {"x": {"AB": 18}, "y": {"BC": 18}, "z": {"AC": 18}}
    demand, value = buyers_of(worth)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        result = learn_from_demand(
            worth, list("ABC"), demand, lambda *pair, rng=rng: value(*pair) + rng.uniform(-0.5, 0.5),
            noise_scale=0.5, target_loss=3,
        )  # fmt: skip
        assert result.queries < 20_000
        assert re.search("too near|max_rounds", result.reason)


def biased(market, rng, scale, shifts=0):
    means = market.values + shifts
    return Oracle(lambda positions, n: means[positions, None] + rng.uniform(-scale, scale, (len(positions), n)))


def test_a_target_within_reach_of_the_bias_is_met():
    bids = {"a": {"P": 3, "Q": 2, "PQ": 7}, "b": {"Q": 2, "PQ": 2}}
    market = Market.from_bids((buyer, set(goods), value) for buyer, own in bids.items() for goods, value in own.items())
    for seed in range(20):
        oracle = biased(market, np.random.default_rng(seed), 0.3)
        assert learn(market.pairs, oracle, noise_scale=0.3, bias=1, target_loss=0.8).converged


def test_a_target_exactly_at_the_bias_ends_without_a_proof(rng):
    market = Market.from_matrix([[10], [10]])
    with warnings.catch_warnings(action="ignore"):
        result = learn(market.pairs, biased(market, rng, 1), noise_scale=1, bias=2, target_loss=2)
    assert result.queries < 200_000
    assert "cannot" not in result.reason


def test_a_bid_at_its_reserve_is_learned_like_any_other():
    result = learn([("a", {"A"})], lambda *_: 5, reserve=5, value_range=(0, 6), bias=0.01, target_loss=0.5)
    assert (result.reason, result.allocation) == ("the target is met", {"a": {"A"}})


def test_the_likely_loss_counts_a_stated_bias_and_stays_within_the_certificate():
    covered = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        market = Market.from_matrix(rng.uniform(0, 10, (3, 3)))
        oracle = biased(market, rng, 0.1, rng.choice([-2, 2], 9))
        result = learn(market.pairs, oracle, noise_scale=0.1, bias=2, target_loss=5)
        assert result.likely_loss <= result.certified_loss
        assert result.likely_welfare_gap <= result.welfare_gap
        covered += check_equilibrium(market, result.allocation, prices=result.prices).um_loss <= result.likely_loss
    assert covered >= 26


@pytest.mark.parametrize(("again", "verdict"), [("", "with the same means cannot"), ("Ben,A,10\n", "are unlikely to")])
def test_answers_without_noise_prove_nothing_once_repeats_differ(cli, file, again, verdict):
    path = file(f"buyer,bundle,value\nAna,A,10\nBen,A,{8 if again else 9}\n{again}")
    assert verdict in cli("certify", path, "--noise-scale", 0, "--bias", 1, "--target-loss", 0.3).out


def test_a_forecast_that_ends_out_of_reach_is_only_a_minimum(cli, file):
    path = file("buyer,bundle,value\nAna,A,10\nBen,A,8\n")
    done = cli("certify", path, "--noise-scale", 1, "--bias", 2, "--target-loss", 0.2)
    assert "Expect at least" in done.out
    assert "little or no room" in done.err


def test_a_forecast_keeps_to_the_time_limit(rng, monkeypatch):
    market = Market.from_matrix([[5], [5]])
    result = learn(market.pairs, biased(market, rng, 1), noise_scale=1, target_loss=0.01, max_queries=50, time_limit=99)
    monkeypatch.setattr("celearn.support.deadline.time", SimpleNamespace(monotonic=itertools.count(0, 999).__next__))
    assert 0 < result.forecast_queries <= 50


def test_stated_bounds_certify_beside_repeats_of_unknown_noise(cli, file):
    path = file("buyer,bundle,value,low,high\nAna,A,10,9,11\nAna,A,10.4,,\nBen,A,,4,6\n")
    result = cli("certify", path, "--target-loss", 1, "--json").json
    assert (result["certified_loss"], result["floor"], result["converged"]) == (0, 0, True)


def test_a_bias_does_not_keep_stated_bounds_from_narrowing(cli, file):
    path = file("buyer,bundle,low,high\nAna,A,10,12\nBen,A,9,11\n")
    flags = ["--noise-scale", 0, "--bias", 1, "--target-loss", 0.2, "--json"]
    result = cli("certify", path, *flags).json
    assert (result["next_queries"], "advice" in result) == (2, False)


@pytest.mark.usefixtures("no_time")
@pytest.mark.parametrize("bidder", [0, "must take it"])
@pytest.mark.parametrize("cost", [1e14, 1e16, 1e18])
def test_a_prohibitive_cost_does_not_hide_the_gap_of_a_placing(rng, bidder, cost):
    bids = [(student, {good}, rank) for student in range(600) for rank, good in enumerate(rng.permutation(200)[:5], 1)]
    market = Market.from_bids(
        [*bids, (bidder, {"far"}, cost)], lower_is_better=True, supply=dict.fromkeys(range(200), 4)
    )
    hurried, best = solve(market, time_limit=1), solve(market)
    assert 0 < sum(hurried.values[student] - best.values[student] for student in range(600)) <= hurried.gap


@pytest.mark.parametrize("solver", ["auto", "cbc", "highs"])
def test_one_unit_among_half_a_million_still_counts(solver):
    bids = [
        ("a", {"A": 355296, "C": 436267}, 2073),
        ("a", {"C": 645878}, 1017),
        ("b", {"A": 261270}, 1091),
        ("c", {"D": 417077}, 1013),
        ("d", {"D": 1, "A": 261270}, 2023),
        ("e", {"A": 1, "D": 417076}, 2052),
    ]
    outcome = solve(Market.from_bids(bids, supply={"A": 522540, "C": 872535, "D": 834152}, wins="any"), solver=solver)
    assert (outcome.welfare, outcome.gap) == (5144, 0)


def test_bids_for_one_unit_are_priced_beside_bids_for_many():
    bids = [
        ("a", {"C": 308818}, 77),
        ("b", {"C": 308818, "A": 1}, 50),
        ("b", {"C": 308819}, 13),
        ("c", {"B": 250054, "C": 1}, 15),
        ("d", {"C": 1, "B": 1}, 42),
        ("e", {"B": 1, "A": 296346}, 48),
    ]
    market = Market.from_bids(bids, supply={"A": 592692, "B": 500109, "C": 617637})
    outcome = solve(market)
    assert outcome.welfare == 217
    assert outcome.um_loss == pytest.approx(
        check_equilibrium(market, outcome.allocation, prices=outcome.prices).um_loss
    )


def test_rounding_is_no_overcharge():
    offers = {"a": {"ABD": 9, "A": 6, "C": 10, "D": 9}, "b": {"C": 6, "AB": 9, "AD": 9}, "c": {"AD": 6, "BD": 5}}
    bids = [(buyer, set(goods), value) for buyer in offers for goods, value in offers[buyer].items()]
    outcome = solve(Market.from_bids(bids), "max")
    assert outcome.losses["b"] > 1
    assert (outcome.payments["b"], outcome.overcharged) == (pytest.approx(9), [])
