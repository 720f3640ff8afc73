"""A simulator that repeats its noise is refused, and one with fresh noise is not."""

import numpy as np
import pytest

from celearn import InputError, Observations, learn
from helpers.three_bidders import PAIRS, TASK

NOISES = {
    "added": lambda rng, mean, n: mean + rng.uniform(-1, 1, n),
    "multiplied": lambda rng, mean, n: mean * rng.uniform(0.8, 1.2, n),
    "in cents": lambda rng, mean, n: np.round(mean + rng.uniform(-1, 1, n), 2),
    "two-point": lambda rng, mean, n: mean + rng.choice([-1, 1], n),
    "dice": lambda rng, mean, n: mean + rng.integers(-3, 4, n),
    "constant": lambda _, mean, n: np.full(n, mean),
    "rare outlier": lambda rng, mean, n: mean + rng.uniform(0, 1e-3, n) + 9 * (rng.random(n) < 0.1),
}


def simulator(noise, seed):
    rng = np.random.default_rng(seed)
    return lambda buyer, _, n: NOISES[noise](rng, 10 + buyer / 7, n)


@pytest.mark.parametrize("told", [{"value_range": (0, 20)}, {"noise_scale": 2.1}])
@pytest.mark.parametrize(
    "budget", [30, pytest.param(48, marks=pytest.mark.slow), pytest.param(500, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("noise", ["added", "multiplied", "in cents"])
def test_a_restarted_seed_is_refused_and_a_new_one_resumes(tmp_path, noise, budget, told):
    task = told | {"target_loss": 0.3, "checkpoint": tmp_path / "answers"}
    learn(PAIRS, simulator(noise, 0), max_queries=budget, **task)
    with pytest.raises(InputError, match=r"replaying.*new seed") as caught:
        learn(PAIRS, simulator(noise, 0), **task)
    assert caught.value.observations.queries == Observations.load(task["checkpoint"]).queries == budget
    assert learn(PAIRS, simulator(noise, 1), **task).converged


@pytest.mark.parametrize("runs", [5, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.parametrize("noise", NOISES)
def test_fresh_seeds_are_never_taken_for_a_replay(noise, runs):
    observations = None
    for seed in range(runs):
        task = TASK | {"target_loss": 0.01, "max_queries": 20 * (seed + 1), "bias": 1e-6}
        observations = learn(PAIRS, simulator(noise, seed), resume=observations, **task).observations
    assert observations.queries == 20 * runs


def test_a_generator_that_is_made_anew_in_each_call_is_refused():
    with pytest.raises(InputError, match="replaying"):
        learn(PAIRS, lambda buyer, _, n: 10 + np.random.default_rng(buyer).uniform(-1, 1, n), **TASK)
