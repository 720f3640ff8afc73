"""How a user's function is called, and how its answers are checked and kept."""

import numpy as np
import pytest

from celearn import InputError, Observations, Oracle, ea, eap, learn
from helpers.three_bidders import PAIRS, TASK

VALUES = {"a": 10.0, "b": 3.0}


@pytest.mark.parametrize("mean", [21.0, -0.5, np.nan])
def test_a_direct_mean_must_lie_in_the_range(mean):
    oracle = Oracle(lambda *_: pytest.fail("drawn"), lambda positions, _: np.full(len(positions), mean))
    with pytest.raises(InputError, match="buyer 0"):
        ea(PAIRS, oracle, samples=10, delta=0.1, value_range=(0, 20))
    with pytest.raises(InputError, match="buyer 0"):
        eap(PAIRS, oracle, samples=[10, 20], deltas=[0.1, 0.1], value_range=(0, 20))


def test_an_answer_outside_the_range_is_kept_and_counts_in_full_under_the_true_range(tmp_path, rng):
    log, task = [], TASK | {"checkpoint": tmp_path / "answers"}

    def ask(buyer, _):
        log.append((buyer, 35.0 if len(log) == 20 else 10 + rng.uniform(-1, 1)))
        return log[-1][1]

    with pytest.raises(InputError, match="answered 35, outside") as caught:
        learn(PAIRS, ask, **task)
    assert "widen" not in str(caught.value)
    assert caught.value.observations.queries == len(log)
    with pytest.raises(InputError, match="must hold the saved answer 35"):
        learn(PAIRS, ask, **task | {"value_range": (0, 30)})
    with pytest.raises(InputError, match="the saved answer 35 is outside"):
        learn(PAIRS, ask, **task)
    result = learn(PAIRS, ask, max_queries=200, **task | {"value_range": (0, 50)})
    positions, answers = np.array(log).T
    at_once = Observations.from_answers(result.observations.pairs, (0, 50), positions.astype(int), answers)
    assert result.intervals.upper == pytest.approx(at_once.intervals(0.05).upper)


def test_single_answers_survive_an_interrupt():
    given = iter([10.0, 11.0, 12.0])

    def ask(*_):
        for answer in given:
            return answer
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        learn(PAIRS, ask, **TASK)
    assert (caught.value.observations.queries, caught.value.observations.means[0]) == (3, 11)


def rent(buyer, _bundle, years=10):
    return VALUES[buyer] * years


@pytest.mark.parametrize("told", [{"noise_scale": 0}, {"value_range": (0, 200), "bias": 0.1}])
@pytest.mark.parametrize(
    "ask",
    [
        rent,
        lambda *arguments: rent(*arguments),
        lambda buyer, bundle, n=10: rent(buyer, bundle, n),
        lambda buyer, bundle, years=None: rent(buyer, bundle, years or 10),
        lambda buyer, bundle, n=1: [rent(buyer, bundle)] * n,
        lambda buyer, bundle, n=7: [rent(buyer, bundle)] * n,
        lambda buyer, bundle, size=None: rent(buyer, bundle) if size is None else [rent(buyer, bundle)] * size,
        lambda *arguments: (lambda buyer, bundle, n: [rent(buyer, bundle)] * n)(*arguments),
    ],
)
def test_only_a_count_is_given_the_count(ask, told):
    assert learn([("a", {"A"}), ("b", {"A"})], ask, target_loss=5, **told).values["a"] == 100


def test_an_optional_count_is_asked_in_bulk(rng):
    sizes = []

    def ask(_buyer, _bundle, size=None):
        sizes.append(size)
        return rng.uniform(4, 6, size)

    learn(PAIRS, ask, **TASK)
    assert sizes[0] == 16
