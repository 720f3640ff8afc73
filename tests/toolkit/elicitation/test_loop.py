"""The learner's loop: its batches, its limits, and the targets that it refuses."""

import numpy as np
import pytest

from celearn import InputError, Market, Noise, learn
from celearn.elicitation import loop
from helpers import reference
from helpers.learner_task import PAIRS, TASK, VALUES, Buyers


def test_a_batch_ends_once_the_target_is_met(monkeypatch):
    def total_queries():
        market = Market.from_matrix([[5.0], [4.0]])
        oracles = (Noise().oracle(market, np.random.default_rng(seed)) for seed in range(20))
        return sum(learn(market.pairs, oracle, value_range=(0, 10), target_loss=0.5).queries for oracle in oracles)

    in_chunks = total_queries()
    monkeypatch.setattr(loop, "chunks", lambda queries, _size: [queries])
    assert in_chunks < total_queries()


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
def test_a_budget_ends_the_learner_with_a_valid_certificate(budget):
    result = learn(PAIRS, ask := Buyers(), max_queries=budget, **TASK)
    truth = Market.from_bids((*pair, value) for pair, value in VALUES.items())
    assert not result.converged
    assert result.queries == ask.answers == budget
    assert reference.um_loss(truth, result.allocation, result.prices) <= result.certified_loss <= 20


def test_a_target_below_the_rounding_is_refused(rng):
    market = Market.from_matrix([[1e13], [1e13]])
    with pytest.raises(InputError, match="lost in the rounding"):
        learn(market.pairs, Noise().oracle(market, rng), noise_scale=1, target_loss=0.001)
