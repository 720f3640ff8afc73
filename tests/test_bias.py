"""Errors that repeats do not shrink, and the tests of a stated scale."""

import re
from functools import partial

import numpy as np
import pytest

from celearn import InputError, Market, Observations, Oracle, learn, learn_from_demand, read_observations
from helpers import reference

DELTA = 0.1
SUBSETS = reference.subsets("ABC")[1:]
TOLD = {
    "scale": {"noise_scale": 0.2},
    "no noise": {"noise_scale": 0},
    "range": {"value_range": (0, 25)},
    "model": {"noise_scale": 0.2, "features": "additive"},
}


def persistent(seed, told):
    """Two close buyers. Every answer of the better one is 2 too low, and of the other 2 too high."""
    rng = np.random.default_rng(seed)
    bundles = SUBSETS if told == "model" else [{"A"}]
    truth = Market.from_bids(
        (who, s, each * len(s)) for who, each in (("a", 6), ("b", rng.uniform(4.8, 5.9))) for s in bundles
    )
    means = truth.values + np.where(truth.pairs.owners == 0, -2, 2)
    width = 0 if told == "no noise" else 0.2
    return truth, Oracle(lambda positions, n: means[positions, None] + rng.uniform(-width, width, (len(positions), n)))


def false_certificates(told, prices, bias):
    false = 0
    for seed in range(10):
        truth, oracle = persistent(seed, told)
        try:
            result = learn(truth.pairs, oracle, target_loss=1, bias=bias, prices=prices, delta=DELTA, **TOLD[told])
        except InputError:
            assert bias == 0
            false += 1
            continue
        loss = reference.um_loss(truth, result.allocation, result.prices, result.bundle_prices)
        gap = reference.welfare(list(truth.bids())) - truth.welfare(result.allocation)
        false += loss > result.certified_loss + 1e-9 or gap > result.welfare_gap + 1e-9 or loss < result.floor - 1e-9
    return false / 10


@pytest.mark.filterwarnings("ignore:under a bias")
@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("told", TOLD)
def test_the_worst_persistent_errors_are_covered_only_if_stated(told, prices):
    assert false_certificates(told, prices, bias=2) <= DELTA < false_certificates(told, prices, bias=0)


def test_a_fit_needs_the_whole_bias_term():
    """Answers about single goods, each 2 too high, put the bundle of three 6 too high."""
    pairs = Market.from_bids(("a", bundle, 0) for bundle in SUBSETS).pairs
    answers = Observations.from_answers(pairs, None, np.arange(3), np.full(3, 12.0)).carried_to(pairs, None, 0, bias=2)
    assert answers.intervals(DELTA, features="additive").lower[-1] == pytest.approx(30)


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("scale", [0, 1])
def test_an_unreachable_target_stops_and_says_what_can_be_met(rng, scale, prices):
    pairs, told = [("a", {"A"}), ("b", {"A"})], {"noise_scale": scale, "bias": 2, "prices": prices}

    def ask(_buyer, _bundle, n):
        return 10 + scale * rng.uniform(-1, 1, n)

    with pytest.warns(UserWarning, match="cannot meet the target of 0.5"):
        result = learn(pairs, ask, target_loss=0.5, **told)
    met, limit = map(float, re.search(r"meet ([\d.]+), .* about ([\d.]+)", result.reason).groups())
    assert (result.converged, result.meets(met), result.forecast_queries) == (False, True, 0)
    assert limit == pytest.approx(2, abs=0.3)
    assert result.queries <= (500 if scale else 2)
    assert learn(pairs, ask, target_loss=2.4, **told).converged


def test_a_wide_margin_meets_a_target_below_the_bias():
    values = {"a": 50, "b": 30}
    result = learn([("a", {"A"}), ("b", {"A"})], lambda buyer, _: values[buyer], noise_scale=0, bias=5, target_loss=0.1)
    assert (result.converged, result.queries, result.certified_loss) == (True, 2, 0)


def test_at_scale_0_repeats_may_differ_by_the_bias_alone():
    pairs = Market.from_matrix([[1]]).pairs
    answers = Observations.from_answers(pairs, None, [0, 0], [8, 12])
    assert answers.carried_to(pairs, None, 0, bias=2).intervals(DELTA).bounded
    with pytest.raises(InputError, match="refutes"):
        answers.carried_to(pairs, None, 0, bias=1.9).intervals(DELTA)


@pytest.mark.parametrize("told", [{"noise_scale": 1}, {"value_range": (0, 20)}])
def test_identical_repeats_are_refused_and_kept_for_a_run_with_a_bias(told, tmp_path):
    """The values are 10 and 11.5, so the answers would give the good to the wrong buyer."""
    pairs, answers = [("a", {"A"}), ("b", {"A"})], {"a": 11, "b": 10.5}
    run = partial(learn, pairs, lambda buyer, _: answers[buyer], target_loss=1.5, checkpoint=tmp_path / "answers")
    with pytest.raises(InputError, match=r"identical.*noise_scale=0.*bias") as caught:
        run(**told)
    for _ in range(2):
        result = run(noise_scale=0, bias=1)
        assert result.queries == caught.value.observations.queries > 2
        assert result.certified_loss >= max(result.prices["A"] - 10, 11.5 - result.prices["A"])


def test_one_buyer_who_never_varies_is_refused_by_name(rng):
    pairs = [("a", {"A"}), ("b", {"A"})]
    run = partial(learn, pairs, lambda buyer, _: 11 if buyer == "a" else rng.uniform(10, 12), noise_scale=1)
    with pytest.raises(InputError, match="buyer 'a': the repeated answers are identical") as caught:
        run(target_loss=1)
    assert run(target_loss=3, bias=1, resume=caught.value.observations).converged


def test_a_value_at_the_end_of_the_range_may_never_vary(rng):
    chances = {"a": 0.0, "b": 0.6}
    pairs = [(buyer, {"A"}) for buyer in chances]
    result = learn(pairs, lambda buyer, _, n: rng.random(n) < chances[buyer], value_range=(0, 1), target_loss=0.1)
    assert (result.converged, result.unplaced) == (True, ["a"])


def test_identical_repeats_get_no_certificate_from_a_file_or_from_demand(cli, file):
    path = file("buyer,bundle,value\n" + "a,A,11\n" * 5 + "b,A,10.5\n" * 5)
    refused = cli("certify", path, "--noise-scale", 1)
    assert (refused.status, refused.out, "--noise-scale 0" in refused.err) == (2, "", True)
    assert cli("certify", path, "--noise-scale", 0, "--bias", 1).status == 0
    with pytest.raises(InputError, match="identical"):
        read_observations(path, noise_scale=1).intervals(DELTA)
    assert cli("simulate", file("buyer,bundle,value\na,A,11\nb,A,10\n"), "--noise-width", 0).status == 0
    with pytest.raises(InputError, match="identical"):
        learn_from_demand(["a", "b"], ["A"], lambda _, p: ["A"] * (p["A"] < 5), lambda *_: 5, noise_scale=1)


@pytest.mark.parametrize("noise", ["uniform", "normal"])
def test_a_scale_three_times_too_small_is_refused_and_a_true_one_is_not(noise):
    market = Market.from_matrix(100 * np.eye(3))

    def refusals(size):
        refused = 0
        for seed in range(100):
            rng = np.random.default_rng(seed)
            errors = partial(rng.uniform, -size, size) if noise == "uniform" else partial(rng.normal, 0, size)
            oracle = Oracle(
                lambda positions, n, errors=errors: market.values[positions, None] + errors((len(positions), n))
            )
            try:
                assert learn(market.pairs, oracle, noise_scale=1, target_loss=20).queries == 9 + 36
            except InputError:
                refused += 1
        return refused

    assert (refusals(3) >= 95, refusals(1) <= 1) == (True, True)


def test_no_assumption_shrinks_by_resuming(tmp_path, rng):
    task = {"target_loss": 5, "value_range": (0, 9), "checkpoint": tmp_path / "answers", "bias": 1}
    run = partial(learn, [("a", {"A"})], lambda *_: rng.uniform(4, 6))
    run(noise_scale=2, **task)
    run(**task)
    for change, message in ({"noise_scale": 1}, "noise_scale=2"), ({"bias": 0}, "bias=1"):
        with pytest.raises(InputError, match=message):
            run(**task | change)


def test_the_commands_take_a_bias(cli, file):
    answers = file("buyer,bundle,value\na,A,10\nb,A,9\n")
    words = ["certify", answers, "--noise-scale", 0, "--bias", 2, "--target-loss", 1]
    assert cli(*words, "--json").json["certified_loss"] == pytest.approx(1.5)
    assert "cannot meet the target of 1; these answers meet 1.50" in cli(*words).out
    assert "--noise-scale" in cli("certify", answers, "--bias", 2).err
    assert "scale is untested" in cli("certify", answers, "--noise-scale", 1).out
    for algorithm in ("ea", "eap", "certified"):
        for seed in range(3):
            result = cli("simulate", answers, "--bias", 2, "--algorithm", algorithm, "--seed", seed, "--json").json
            assert result["true_loss"] <= result["certified_loss"]
            assert "within 2" in result["assumptions"][0]
