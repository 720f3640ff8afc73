import math
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings

from celearn import InputError, Market, Noise, Observations, Oracle, generators, learn
from helpers import reference
from helpers.reference import markets, no_linear_equilibrium
from noisy_markets.elicitation import hoeffding_samples

VALUES = {("north", frozenset("AB")): 12.0, ("south", frozenset("B")): 11.5}
PAIRS = [("north", {"A", "B"}), ("south", {"B"})]
TASK = {"value_range": (0, 20), "target_loss": 0.5}


class Buyers:
    """A plain oracle that logs its answers, and raises `error` at its call number `at`."""

    def __init__(self, error=None, at=None, seed=0):
        self.rng, self.log, self.error, self.at = np.random.default_rng(seed), [], error, at

    def __call__(self, buyer, bundle, n):
        if len(self.log) == self.at:
            raise self.error
        self.log.append((buyer, VALUES[buyer, bundle] + self.rng.uniform(-1, 1, n)))
        return self.log[-1][1].tolist()

    @property
    def answers(self):
        return sum(len(answers) for _, answers in self.log)


def test_a_plain_function_and_every_answer_kept():
    result = learn(PAIRS, ask := Buyers(), **TASK)
    assert result.converged
    assert result.allocation == {"north": {"A", "B"}, "south": set()}
    assert result.certified_loss <= 0.5
    assert result.queries == ask.answers
    logs = [np.concatenate([answers for who, answers in ask.log if who == buyer]) for buyer, _ in PAIRS]
    positions = np.repeat([0, 1], [len(log) for log in logs])
    at_once = Observations.from_answers(result.observations.pairs, (0, 20), positions, np.concatenate(logs))
    assert result.observations.intervals(0.05).upper == pytest.approx(at_once.intervals(0.05).upper, abs=1e-10)


@given(markets() | markets(unit_demand=True))
@settings(max_examples=60)
def test_it_reaches_its_target_on_any_market(market):
    oracle = Noise().oracle(market, np.random.default_rng(0))
    result = learn(market.pairs, oracle, value_range=(-1, 10), target_loss=0.2, delta=0.001)
    assert result.converged
    assert (
        result.floor - 1e-9
        <= reference.um_loss(market, result.allocation, result.prices)
        <= result.certified_loss + 1e-9
    )
    assert result.certified_loss <= result.floor + 0.2


def test_it_stops_without_a_linear_equilibrium_and_says_what_is_unavoidable(rng):
    market = no_linear_equilibrium()
    result = learn(market.pairs, Noise().oracle(market, rng), value_range=(0, 20), target_loss=0.1)
    assert result.converged
    least_loss = 10 - max(result.values.values()) / 2  # Each of the winner's two goods costs half its estimate.
    assert least_loss - 0.1 <= result.floor <= least_loss <= result.certified_loss


@pytest.mark.parametrize(("model", "top", "ratio"), [("gsvm", 400, 3000), ("lsvm", 500, 10_000)])
def test_it_needs_thousands_of_times_fewer_queries_than_ea(rng, model, top, ratio):
    market = getattr(generators, model)(rng)
    value_range = Noise().value_range(market, top)
    result = learn(market.pairs, Noise().oracle(market, rng), value_range=value_range, target_loss=2.5, delta=0.1)
    assert result.converged
    samples = hoeffding_samples(1.25, pairs=len(market.pairs), delta=0.1, value_range=value_range[1] - value_range[0])
    assert ratio * result.queries <= len(market.pairs) * samples


@pytest.mark.parametrize("budget", [0, 1, 31, 100])
def test_a_budget_ends_it_with_a_valid_certificate(budget):
    result = learn(PAIRS, ask := Buyers(), max_queries=budget, **TASK)
    truth = Market.from_bids((*pair, value) for pair, value in VALUES.items())
    assert not result.converged
    assert result.queries == ask.answers == budget
    assert reference.um_loss(truth, result.allocation, result.prices) <= result.certified_loss <= 20


@pytest.mark.parametrize("error", [RuntimeError("simulator down"), KeyboardInterrupt()])
def test_answers_survive_an_exception_and_resume(tmp_path, error):
    with pytest.raises(type(error)) as caught:
        learn(PAIRS, first := Buyers(error, at=5), **TASK)
    caught.value.observations.save(tmp_path / "answers")
    saved = Observations.load(tmp_path / "answers")
    result = learn(PAIRS[::-1], second := Buyers(seed=1), resume=saved, **TASK)
    assert result.converged
    assert result.values["north"] == pytest.approx(12, abs=0.2)
    assert saved.queries == first.answers > 0
    assert result.queries == first.answers + second.answers


def test_a_checkpoint_resumes_by_itself(tmp_path):
    task = TASK | {"checkpoint": tmp_path / "answers"}
    with pytest.raises(KeyboardInterrupt):
        learn(PAIRS, first := Buyers(KeyboardInterrupt(), at=3), **task)
    result = learn(PAIRS, second := Buyers(seed=1), **task)
    assert result.queries == first.answers + second.answers
    assert learn(PAIRS, Buyers(RuntimeError(), at=0), **task).prices == result.prices
    for pairs, change in (PAIRS[:1], {}), (PAIRS, {"value_range": (0, 30)}):
        with pytest.raises(InputError, match="saved answers"):
            learn(pairs, Buyers(), **task | change)
    assert Observations.load(task["checkpoint"]).queries == result.queries


def test_an_unwritable_checkpoint_fails_before_any_query(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        learn(PAIRS, ask := Buyers(), checkpoint=tmp_path / "missing" / "answers", **TASK)
    assert ask.answers == 0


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


@pytest.mark.parametrize(
    "change",
    [{"target_loss": 0}, {"target_loss": math.nan}, {"delta": 1}, {"value_range": (2, 2)}, {"max_queries": -1}],
)
def test_bad_settings_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change)).replace("_", ".")):
        learn(PAIRS, Buyers(), **TASK | change)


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


def test_progress_goes_to_standard_error_on_long_runs_only(capsys, monkeypatch):
    learn(PAIRS, Buyers(), **TASK)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("celearn.support.progress.QUIET_SECONDS", 0.001)
    shown, buyers = [], Buyers()

    def wait_for_progress(buyer, bundle, n):
        while not any("loss above floor" in err for _, err in shown):
            time.sleep(0.01)
            shown.append(capsys.readouterr())
        return buyers(buyer, bundle, n)

    assert learn(PAIRS, wait_for_progress, **TASK).converged
    assert not any(out for out, _ in shown)
