"""No buyer is asked more than the cap, and a bad choice is refused."""

import itertools

import numpy as np
import pytest

from celearn import InputError, learn_from_demand
from helpers.demand_buyers import ERRORS, Small

RANGE = {"noise_scale": None, "value_range": (-1, 61)}
MANY_CAPS = [*range(1, 17), 1, 2, 3, 20, 30, 45, 60, 100]


@pytest.mark.parametrize(("errors", "stated"), [*((errors, {}) for errors in ERRORS), ({"noise": 1.0}, RANGE)])
@pytest.mark.parametrize("caps", [[1, 2, 3, 8, 20], pytest.param(MANY_CAPS, marks=pytest.mark.slow)])
def test_at_any_cap_no_bound_fails_and_no_buyer_passes_it(errors, stated, caps):
    for seed, cap in enumerate(caps):
        market = Small(seed, **errors)
        result = market.learn(max_questions=cap, target_loss=0.8, **stated)
        assert 0 < max(market.answered.values()) <= cap
        assert not market.failures(result), seed
        assert result.demand_queries + result.queries == market.answered.total()


@pytest.mark.parametrize("noise", [0.0, 1.0])
@pytest.mark.parametrize("seeds", [1, pytest.param(6, marks=pytest.mark.slow)])
def test_a_cap_counts_the_queries_of_earlier_runs(tmp_path, noise, seeds):
    for seed in range(seeds):
        market = Small(seed, noise=noise)
        path = tmp_path / f"{seed}.npz"
        for cap in (1, 3, 3, 2, 8, 5, 25, 25):
            before = market.answered.copy()
            result = market.learn(max_questions=cap, target_loss=0.2, checkpoint=path)
            assert all(market.answered[buyer] <= max(before[buyer], cap) for buyer in market.buyers)
            assert not market.failures(result), (seed, cap)
        assert market.learn(checkpoint=path).converged


@pytest.mark.parametrize("limit", [{"max_questions": 2}, {"max_questions": 9}, {"max_rounds": 1}])
def test_an_interrupt_at_any_query_leaves_a_limit_and_a_certificate(limit):
    for stop_at in range(1, 7):
        market = Small(7, noise=0.5)
        calls = itertools.count(1)

        def interrupted(honest, calls=calls, stop_at=stop_at):
            def answer(buyer, query):
                if next(calls) == stop_at:
                    raise KeyboardInterrupt
                return honest(buyer, query)

            return answer

        market.demand, market.ask = interrupted(market.demand), interrupted(market.ask)
        with pytest.raises(KeyboardInterrupt) as stop:
            market.learn(**limit)
        result = market.learn(resume=stop.value.observations, **limit)
        assert max(market.answered.values()) <= limit.get("max_questions", np.inf)
        assert result.efficiency > 0
        assert not market.failures(result)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"Z"}, "'Z', which is not in `goods`"),
        ({"A": 2}, "2 units of 'A', whose supply is 1"),
        (["A", "A"], "2 units"),
        ({"A": 0.5}, "whole number"),
        ("A", "set of goods"),
        (None, "empty set for nothing"),
        ({"A"}, "contradicts demand_error=0"),
    ],
)
def test_a_bad_choice_gets_a_clear_message(reply, message):
    with pytest.raises(InputError, match=message):
        learn_from_demand([3, 5], ["A"], lambda *_: reply, lambda buyer, _bundle: buyer, noise_scale=0, target_loss=0.1)
