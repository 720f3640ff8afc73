"""An `Oracle` is called in batches of the size that it allows."""

import numpy as np

from celearn import Oracle, learn
from helpers.learner_task import PAIRS, TASK


def test_a_batched_oracle_gets_calls_of_the_size_it_asks_for(rng):
    shapes = []

    def draw(positions, n):
        shapes.append((len(positions), n))
        return np.array([12.0, 11.9])[positions, None] + rng.uniform(-0.01, 0.01, (len(positions), n))

    assert learn(PAIRS, Oracle(draw, max_answers=40), **TASK).converged
    assert (2, 16) in shapes
    assert max(rows * n for rows, n in shapes) <= 40
