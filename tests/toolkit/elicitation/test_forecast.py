"""The forecast of the samples that a target still needs."""

import itertools
from functools import partial
from types import SimpleNamespace

import numpy as np

from celearn import Market, Noise, Observations, Oracle, learn
from helpers.oracles import biased


def test_the_forecast_is_of_the_right_size(rng):
    market = Market.from_matrix([[5.0, 1], [4.8, 1.1]])
    oracle = Noise().oracle(market, rng)
    task = {"noise_scale": 1, "target_loss": 0.02}
    early = learn(market.pairs, oracle, max_queries=1500, **task)
    needed = learn(market.pairs, oracle, resume=early.observations, **task).queries - early.queries
    assert needed / 3 < early.forecast_queries < 3 * needed


def test_a_huge_range_around_small_values_is_only_slow(rng):
    market = Market.from_matrix([[100.0], [99.0]])
    run = partial(learn, market.pairs, Noise().oracle(market, rng), value_range=(-1e9, 1e9), target_loss=0.01)
    assert run(noise_scale=1).converged
    assert run(max_queries=100).forecast_queries > 10**9
    tied = Market.from_matrix(np.full((4, 4), 0.5))
    answers = Observations.from_answers(tied.pairs, (0, 1), np.repeat(np.arange(16), 2), [0, 1] * 16)
    early = learn(tied.pairs, Oracle(None), value_range=(0, 1), target_loss=2e-10, resume=answers, max_queries=0)
    assert early.forecast_queries > 10**14


def test_a_forecast_that_ends_out_of_reach_is_only_a_minimum(cli, file):
    path = file("buyer,bundle,value\nAna,A,10\nBen,A,8\n")
    done = cli("certify", path, "--noise-scale", 1, "--bias", 2, "--target-loss", 0.2)
    assert "at least" in done.out
    assert "bias" in done.err


def test_a_forecast_keeps_to_the_time_limit(rng, monkeypatch):
    market = Market.from_matrix([[5], [5]])
    result = learn(market.pairs, biased(market, rng, 1), noise_scale=1, target_loss=0.01, max_queries=50, time_limit=99)
    monkeypatch.setattr("celearn.support.deadline.time", SimpleNamespace(monotonic=itertools.count(0, 999).__next__))
    assert 0 < result.forecast_queries <= 50
