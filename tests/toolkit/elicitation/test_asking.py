"""The learner's loop: its limits, its forecast, and what it says of a target that it has not met."""

import itertools
import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Observations, Oracle, learn
from helpers import reference
from helpers.learner_task import PAIRS, TASK, VALUES, Buyers
from helpers.oracles import biased


def test_the_forecast_is_of_the_right_size(rng):
    market, task = Market.from_matrix([[5.0, 1], [4.8, 1.1]]), {"noise_scale": 1, "target_loss": 0.02}
    early = learn(market.pairs, oracle := Noise().oracle(market, rng), max_queries=1500, **task)
    needed = learn(market.pairs, oracle, resume=early.observations, **task).queries - early.queries
    assert needed / 3 < early.forecast_queries < 3 * needed


def test_a_batch_ends_once_the_target_is_met(monkeypatch):
    def queries():
        market = Market.from_matrix([[5.0], [4.0]])
        oracles = (Noise().oracle(market, np.random.default_rng(seed)) for seed in range(20))
        return sum(learn(market.pairs, oracle, value_range=(0, 10), target_loss=0.5).queries for oracle in oracles)

    cut_short = queries()
    monkeypatch.setattr("celearn.elicitation.asking._pieces", lambda questions, *_, **__: [questions])
    assert cut_short < queries()


def test_a_time_limit_ends_the_learner(rng):
    market = Market.from_matrix([[0.5], [0.5]])
    result = learn(
        market.pairs,
        Noise("two_point").oracle(market, rng, max_value=1),
        value_range=(0, 1),
        target_loss=1e-7,
        time_limit=0.2,
    )
    assert not result.converged
    assert reference.um_loss(market, result.allocation, result.prices) <= result.certified_loss


@pytest.mark.parametrize("budget", [0, 1, 31, 100])
def test_a_budget_ends_it_with_a_valid_certificate(budget):
    result = learn(PAIRS, ask := Buyers(), max_queries=budget, **TASK)
    truth = Market.from_bids((*pair, value) for pair, value in VALUES.items())
    assert not result.converged
    assert result.queries == ask.answers == budget
    assert reference.um_loss(truth, result.allocation, result.prices) <= result.certified_loss <= 20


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


def test_a_target_below_the_rounding_is_refused(rng):
    market = Market.from_matrix([[1e13], [1e13]])
    with pytest.raises(InputError, match="lost in the rounding"):
        learn(market.pairs, Noise().oracle(market, rng), noise_scale=1, target_loss=0.001)


def test_a_huge_range_around_small_values_is_only_slow(rng):
    market = Market.from_matrix([[100.0], [99.0]])
    run = partial(learn, market.pairs, Noise().oracle(market, rng), value_range=(-1e9, 1e9), target_loss=0.01)
    assert run(noise_scale=1).converged
    assert run(max_queries=100).forecast_queries > 10**9
    tied = Market.from_matrix(np.full((4, 4), 0.5))
    answers = Observations.from_answers(tied.pairs, (0, 1), np.repeat(np.arange(16), 2), [0, 1] * 16)
    early = learn(tied.pairs, Oracle(None), value_range=(0, 1), target_loss=2e-10, resume=answers, max_queries=0)
    assert early.forecast_queries > 10**14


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
