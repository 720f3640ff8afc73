"""What a newcomer would try first either works or is refused with its cure."""

import datetime

import numpy as np
import pytest

from celearn import (
    InputError,
    Intervals,
    Market,
    Observations,
    certify,
    check_equilibrium,
    generators,
    learn,
    solve,
    welfare_gap,
)

BIDS = [("a", {"A"}, 5), ("a", {"A", "B"}, 6), ("b", {"A"}, 3), ("b", {"B", "C"}, 4)]
MARKET = Market.from_bids(BIDS)
EXACT = Intervals(MARKET, MARKET.values, MARKET.values, 0)


def test_a_failed_verdict_is_false():
    outcome = solve(MARKET)
    assert check_equilibrium(MARKET, outcome.allocation, prices=outcome.prices)
    assert not check_equilibrium(BIDS, outcome.allocation, prices={"A": 99})


def test_the_checker_takes_a_markets_supply():
    market = Market.from_bids([("a", ["A", "A"], 5)], supply={"A": 2})
    assert check_equilibrium(market, {"a": {"A": 2}}, prices={"A": 1})


@pytest.mark.parametrize("supply", [None, {"C": 2}])
def test_welfare_takes_an_allocation_by_name(supply):
    market = Market.from_bids(BIDS, supply=supply)
    assert market.welfare(solve(market).allocation) == 9
    assert market.welfare({"a": {"A", "C"}, "b": {"B"}}) == 5
    assert market.welfare({}) == 0
    for allocation, message in ({"a": {"A"}, "b": {"A"}}, "two buyers"), ({"z": {"A"}}, "not a buyer"):
        with pytest.raises(InputError, match=message):
            market.welfare(allocation)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Market.from_bids([("a", ["A", "A"], 1)]),
        lambda: Market.from_bids([("a", iter("AA"), 1)]),
        lambda: Market.from_bids([("a", ("A", "A"), 1)], supply={"B": 2}),
        lambda: learn([("a", ["A", "A"])], lambda *_: 1, noise_scale=0, target_loss=1),
        lambda: check_equilibrium([("a", ["A", "A"], 1)], {}),
        lambda: check_equilibrium(BIDS, {"a": ["A", "A"]}),
        lambda: certify(EXACT, {"a": ["A", "A"]}, {}),
        lambda: MARKET.welfare({"a": ["A", "A"]}),
    ],
)
def test_a_good_named_twice_is_two_units(call):
    with pytest.raises(InputError, match="units"):
        call()


@pytest.mark.parametrize(
    "names",
    [(1, 2, 3), (1, "1", 2.5), (("x", 1), ("x", 2), np.int64(7)), tuple(datetime.date(2020, 1, k) for k in (1, 2, 3))],
)
def test_names_survive_a_saved_file(names, tmp_path):
    first, second, good = names
    task = {"noise_scale": 0, "target_loss": 1, "checkpoint": tmp_path / "answers"}
    pairs, values = [(first, {good}), (second, {good})], {first: 5, second: 3}
    result = learn(pairs, lambda buyer, _: values[buyer], **task)
    saved = Observations.load(task["checkpoint"])
    assert isinstance(good, datetime.date) or list(saved.pairs) == pairs
    assert certify(saved.intervals(0.1), result.allocation, result.prices).certified_loss == 0
    assert welfare_gap(saved.intervals(0.1), result.allocation) == 0
    assert learn(pairs[::-1], lambda *_: pytest.fail("asked"), **task).values == result.values


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: solve(BIDS), "from_bids"),
        (lambda: solve("bids.csv"), "read_market"),
        (lambda: Market.from_bids({("a", "A"): 1}), "buyer, bundle, value"),
        (lambda: certify(Observations.none(MARKET.pairs, (0, 9)), {}, {}), "intervals"),
        (lambda: certify(EXACT, solve(MARKET), {}), "outcome.allocation"),
        (lambda: certify(EXACT, {"a": "AB"}, {}), "set of goods"),
    ],
)
def test_the_wrong_kind_of_argument_gets_the_cure(call, cure):
    with pytest.raises(InputError, match=cure):
        call()


@pytest.mark.parametrize("model", generators.MODELS)
def test_a_generator_takes_a_seed(model):
    by_seed, by_generator = generators.MODELS[model](3), generators.MODELS[model](np.random.default_rng(3))
    assert np.array_equal(by_seed.values, by_generator.values)
