"""Answers in batches: their size, their memory, and bad ones."""

import math
import tracemalloc

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Oracle, learn
from helpers.learner_task import PAIRS, TASK


@pytest.mark.parametrize(
    "reply",
    [
        lambda n: [math.nan] * n,
        lambda n: [1] * (n - 1),
        lambda n: [21] * n,
        lambda n: ["x"] * n,
        lambda _: 1,
        lambda _: None,
    ],
)
def test_a_bad_answer_names_its_pair_and_loses_nothing(reply):
    with pytest.raises(InputError, match="buyer 'south', bundle 'B'") as caught:
        learn(PAIRS, lambda buyer, _, n: reply(n) if buyer == "south" else (1 for _ in range(n)), **TASK)
    assert caught.value.observations.queries > 0


def test_memory_does_not_grow_with_the_queries(rng):
    market = Market.from_matrix([[0.5], [0.5]])
    oracle = Noise("two_point").oracle(market, rng, max_value=1)
    learn(market.pairs, oracle, value_range=(0, 1), target_loss=0.5)
    tracemalloc.start()
    result = learn(market.pairs, oracle, value_range=(0, 1), target_loss=0.0008)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.queries > 10**7
    assert peak < 4 * 10**6


def test_a_batched_oracle_gets_calls_of_the_size_it_asks_for(rng):
    shapes = []

    def draw(positions, n):
        shapes.append((len(positions), n))
        return np.array([12.0, 11.9])[positions, None] + rng.uniform(-0.01, 0.01, (len(positions), n))

    assert learn(PAIRS, Oracle(draw, max_answers=40), **TASK).converged
    assert (2, 16) in shapes
    assert max(rows * n for rows, n in shapes) <= 40
