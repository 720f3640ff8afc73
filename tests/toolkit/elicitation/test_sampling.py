"""How an oracle's replies are checked and kept."""

import math
import tracemalloc

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Observations, Oracle, ea, eap, learn
from helpers import learner_task
from helpers.three_bidders import PAIRS, TASK


@pytest.mark.parametrize("mean", [21.0, -0.5, np.nan])
def test_a_direct_mean_must_lie_in_the_range(mean):
    oracle = Oracle(lambda *_: pytest.fail("drawn"), lambda positions, _: np.full(len(positions), mean))
    with pytest.raises(InputError, match="buyer 0"):
        ea(PAIRS, oracle, samples=10, delta=0.1, value_range=(0, 20))
    with pytest.raises(InputError, match="buyer 0"):
        eap(PAIRS, oracle, samples=[10, 20], deltas=[0.1, 0.1], value_range=(0, 20))


def test_a_sample_outside_the_range_is_kept_and_counts_in_full_under_the_true_range(tmp_path, rng):
    log = []
    task = TASK | {"checkpoint": tmp_path / "answers"}

    def ask(buyer, _):
        log.append((buyer, 35.0 if len(log) == 20 else 10 + rng.uniform(-1, 1)))
        return log[-1][1]

    with pytest.raises(InputError, match="35, outside") as caught:
        learn(PAIRS, ask, **task)
    assert "widen" not in str(caught.value)
    assert caught.value.observations.queries == len(log)
    with pytest.raises(InputError, match=r"must hold the saved \w+ 35"):
        learn(PAIRS, ask, **task | {"value_range": (0, 30)})
    with pytest.raises(InputError, match="35 is outside"):
        learn(PAIRS, ask, **task)
    result = learn(PAIRS, ask, max_queries=200, **task | {"value_range": (0, 50)})
    positions, answers = np.array(log).T
    at_once = Observations.from_answers(result.observations.pairs, (0, 50), positions.astype(int), answers)
    assert result.intervals.upper == pytest.approx(at_once.intervals(0.05).upper)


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
def test_a_bad_sample_names_its_pair_and_loses_nothing(reply):
    with pytest.raises(InputError, match="buyer 'south', bundle 'B'") as caught:
        learn(
            learner_task.PAIRS,
            lambda buyer, _, n: reply(n) if buyer == "south" else (1 for _ in range(n)),
            **learner_task.TASK,
        )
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
