"""Ways in which answers can void the guarantee, each refused without losing them."""

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Observations, Oracle, ea, eap, learn

PAIRS = [(buyer, {"A"}) for buyer in range(3)]
TASK = {"value_range": (0, 20), "target_loss": 0.3}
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
@pytest.mark.parametrize("budget", [30, 48, 500])
@pytest.mark.parametrize("noise", ["added", "multiplied", "in cents"])
def test_a_restarted_seed_is_refused_and_a_new_one_resumes(tmp_path, noise, budget, told):
    task = told | {"target_loss": 0.3, "checkpoint": tmp_path / "answers"}
    learn(PAIRS, simulator(noise, 0), max_queries=budget, **task)
    with pytest.raises(InputError, match=r"replaying.*new seed") as caught:
        learn(PAIRS, simulator(noise, 0), **task)
    assert caught.value.observations.queries == Observations.load(task["checkpoint"]).queries == budget
    assert learn(PAIRS, simulator(noise, 1), **task).converged


@pytest.mark.parametrize("noise", NOISES)
def test_fresh_seeds_are_never_taken_for_a_replay(noise):
    answers = None
    for seed in range(25):
        task = TASK | {"target_loss": 0.01, "max_queries": 20 * (seed + 1)}
        answers = learn(PAIRS, simulator(noise, seed), resume=answers, **task).observations
    assert answers.queries == 500


def test_a_generator_that_is_made_anew_in_each_call_is_refused():
    with pytest.raises(InputError, match="replaying"):
        learn(PAIRS, lambda buyer, _, n: 10 + np.random.default_rng(buyer).uniform(-1, 1, n), **TASK)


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
    with pytest.warns(UserWarning, match="cut off"):
        assert "cut off" in " ".join(learn(PAIRS, ask, max_queries=0, **task).assumptions)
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


@pytest.mark.parametrize(("offset", "width"), [(1e9, 1), (1e9, 100), (1e13, 1e4), (0, 1e-90), (1e13, 1), (0, 1e-170)])
def test_extreme_scales_are_right_or_refused(offset, width):
    pairs, positions = Market.from_matrix([[1.0]]).pairs, np.zeros(200_000, dtype=int)
    try:
        Observations.none(pairs, (offset, offset + width))
    except InputError:
        assert width < max(1e-10 * offset, 1e-100)
        return
    for seed in range(5):
        answers = offset + width * (np.random.default_rng(seed).random(len(positions)) < 0.3)
        whole = Observations.from_answers(pairs, (offset, offset + width), positions, answers)
        merged = Observations.none(pairs, (offset, offset + width))
        for row in answers.reshape(200, 1, -1):
            merged.add(positions[:1], row)
        for intervals in (whole.intervals(0.01), merged.intervals(0.01)):
            assert 0.29 < (intervals.lower[0] - offset) / width <= 0.3 <= (intervals.upper[0] - offset) / width < 0.31


def test_a_target_below_the_rounding_is_refused(rng):
    market = Market.from_matrix([[1e13], [1e13]])
    with pytest.raises(InputError, match="lost in the rounding"):
        learn(market.pairs, Noise().oracle(market, rng), noise_scale=1, target_loss=0.001)
