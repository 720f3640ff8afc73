"""`learn_from_demand` as a whole: its settings, its checkpoints, and why it stops."""

import itertools
import time

import numpy as np
import pytest

from celearn import InputError, Observations, generators, learn, learn_from_demand
from demand.simulators import ListedBuyers
from helpers.demand_buyers import Small


@pytest.mark.parametrize("cap", [0, -1, 2.5, "100", np.nan])
def test_a_cap_is_a_whole_number(cap):
    with pytest.raises(InputError, match=r"max_questions.*whole number"):
        Small(0).learn(max_questions=cap)


@pytest.mark.parametrize(("kind", "stop_at"), [("demand", 1), ("demand", 5), ("ask", 1), ("ask", 5)])
def test_a_checkpoint_loses_no_reply_of_either_kind(tmp_path, kind, stop_at):
    market = Small(7, noise=1.0)
    path = tmp_path / "answers.npz"
    honest = getattr(market, kind)
    calls = itertools.count(1)

    def interrupted(buyer, query):
        if next(calls) == stop_at:
            raise KeyboardInterrupt
        return honest(buyer, query)

    setattr(market, kind, interrupted)
    with pytest.raises(KeyboardInterrupt) as stop:
        market.learn(checkpoint=path)
    for kept in (stop.value.observations, Observations.load(path)):
        assert (len(kept.choices), kept.queries) == (market.asked["demand"], market.asked["value"])
    result = market.learn(checkpoint=path)
    assert (result.demand_queries, result.queries) == (market.asked["demand"], market.asked["value"])
    assert result.converged
    assert not market.failures(result)
    assert market.learn(checkpoint=path).demand_queries == market.asked["demand"] == result.demand_queries


def test_observations_resume_only_where_their_assumptions_hold():
    market = Small(7, error=1.0)
    answers = market.learn().observations
    with pytest.raises(InputError, match="demand_error=1"):
        market.learn(resume=answers, demand_error=0)
    with pytest.raises(InputError, match="other buyers, goods or supplies"):
        Small(1, error=1.0).learn(resume=answers)
    with pytest.raises(InputError, match="from learn_from_demand"):
        learn(answers.pairs, market.ask, noise_scale=0, target_loss=1, resume=answers)


def test_a_run_says_why_it_stopped():
    assert "max_rounds is spent" in Small(7).learn(max_rounds=1).reason
    assert "demand_error=3" in Small(7, error=3.0).learn().reason
    market = Small(7)
    honest = market.demand

    def slow_demand(buyer, prices):
        time.sleep(0.02)
        return honest(buyer, prices)

    market.demand = slow_demand
    result = market.learn(time_limit=0.1)
    assert "time limit" in result.reason
    assert not market.failures(result)


def test_buyers_who_want_nothing_get_nothing():
    result = learn_from_demand(["x", "y"], ["A"], lambda *_: set(), lambda _buyer, _bundle: 0, noise_scale=1)
    assert (result.converged, result.efficiency, result.certified_loss, result.queries) == (True, 1, 0, 0)


def test_noisy_gsvm_takes_few_queries(rng):
    model = ListedBuyers(generators.gsvm(0))
    result = learn_from_demand(
        model.buyers, model.goods, model.demand, lambda *pair: model.value(*pair) + rng.uniform(-1, 1), noise_scale=1
    )
    assert result.converged
    assert result.demand_queries <= 60 * 7
    assert result.queries <= 50 * 7
