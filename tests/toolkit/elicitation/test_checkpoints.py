"""A run's samples are kept however it ends, a later run resumes from them, and a checkpoint serves one run."""

import signal
import subprocess
import sys
import threading
from collections import Counter
from types import SimpleNamespace

import pytest

from celearn import InputError, Observations, learn
from celearn.elicitation import checkpoints
from helpers.checkout import ROOT
from helpers.learner_task import PAIRS, TASK, Buyers
from helpers.unit_markets import BIDS

TWO_BIDDERS = [("Ana", {"A"}), ("Ben", {"A"})]
LONG_TASK = TASK | {"target_loss": 0.001}
DYING_RUN = """
import os, random, sys, time
import celearn

learner, path, number, seconds = sys.argv[1], sys.argv[2], int(sys.argv[3]), float(sys.argv[4])
replies = 0

def reply(answer):
    global replies
    if replies == 25:
        os.kill(os.getpid(), number)
        time.sleep(60)
    replies += 1
    if seconds:
        time.sleep(seconds)
    return answer

def ask(buyer, bundle):
    return reply(10 + random.random())

def demand(buyer, prices):
    return reply({"A"} if prices["A"] < 10.5 else set())

task = dict(value_range=(0, 20), target_loss=0.001, checkpoint=path, progress=False)
if learner == "learn":
    celearn.learn([("Ana", {"A"}), ("Ben", {"A"})], ask, **task)
else:
    celearn.learn_from_demand(["Ana", "Ben"], ["A"], demand, ask, max_questions=1000, **task)
"""


@pytest.mark.parametrize("learner", ["learn", pytest.param("learn_from_demand", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("SIGTERM", 0),
        pytest.param("SIGHUP", 0, marks=pytest.mark.slow),
        pytest.param("SIGKILL", 0.1, marks=pytest.mark.slow),
    ],
)
def test_a_signal_ends_the_run_and_loses_no_reply(tmp_path, learner, name, seconds):
    path = tmp_path / "answers.npz"
    number = signal.Signals[name]
    done = subprocess.run(
        [sys.executable, "-c", DYING_RUN, learner, path, str(number.value), str(seconds)],
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # The tests may run under nohup.
        check=False,
    )
    assert done.returncode == -number
    with checkpoints.saved_observations(None, path) as saved:  # The lock ended with the process.
        assert saved.queries + len(saved.choices or []) == 25


def test_the_programs_own_handlers_stay(tmp_path, rng):
    def ask(*_):
        assert signal.getsignal(signal.SIGUSR1) == signal.SIG_IGN
        return rng.uniform(9, 11)

    sigterm_handler = signal.getsignal(signal.SIGTERM)
    sigusr1_handler = signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    try:
        learn(TWO_BIDDERS, ask, max_queries=40, checkpoint=tmp_path / "answers", **LONG_TASK)
    finally:
        signal.signal(signal.SIGUSR1, sigusr1_handler)
    assert signal.getsignal(signal.SIGTERM) == sigterm_handler


def test_a_run_in_another_thread_saves_too(tmp_path, rng):
    task = LONG_TASK | {"max_queries": 40, "checkpoint": tmp_path / "answers"}
    thread = threading.Thread(target=learn, args=(TWO_BIDDERS, lambda *_: rng.uniform(9, 11)), kwargs=task)
    thread.start()
    thread.join()
    assert Observations.load(task["checkpoint"]).queries == 40


@pytest.mark.parametrize(("reply_seconds", "share_saved"), [(20, 1), (0.1, 0.01)])
def test_every_reply_is_saved_unless_that_takes_a_tenth_of_the_time(tmp_path, monkeypatch, reply_seconds, share_saved):
    clock = SimpleNamespace(now=0.0)
    saves = []

    def save_in_a_second(*_):
        saves.append(clock.now)
        clock.now += 1

    monkeypatch.setattr(checkpoints, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(Observations, "save", save_in_a_second)
    observations = Observations.load(ROOT / "tests" / "stored" / "observations-1.npz")
    with checkpoints.checkpointing(lambda: observations, tmp_path / "answers") as save_if_due:
        for _ in range(5000):
            clock.now += reply_seconds
            save_if_due()
    assert len(saves) / 5000 == pytest.approx(share_saved, rel=0.2)


@pytest.mark.parametrize("alias", ["answers", "link"])
def test_a_second_run_on_one_checkpoint_is_refused_before_it_asks(tmp_path, rng, alias):
    (tmp_path / "link").symlink_to(tmp_path / "answers")

    def ask(_buyer, _bundle, n):
        with pytest.raises(InputError, match="another run"):
            learn(TWO_BIDDERS, lambda *_: pytest.fail("asked"), checkpoint=tmp_path / alias, **LONG_TASK)
        return rng.uniform(9, 11, n)

    learn(TWO_BIDDERS, ask, max_queries=32, checkpoint=tmp_path / "answers", **LONG_TASK)
    assert learn(TWO_BIDDERS, ask, max_queries=64, checkpoint=tmp_path / alias, **LONG_TASK).queries == 64


@pytest.mark.parametrize("error", [RuntimeError("simulator down"), KeyboardInterrupt()])
def test_samples_survive_an_exception_and_resume(tmp_path, error):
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
        with pytest.raises(InputError, match="the saved"):
            learn(pairs, Buyers(), **task | change)
    assert Observations.load(task["checkpoint"]).queries == result.queries


def test_an_unwritable_checkpoint_fails_before_any_query(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        learn(PAIRS, ask := Buyers(), checkpoint=tmp_path / "missing" / "answers", **TASK)
    assert ask.answers == 0


@pytest.mark.parametrize("features", [None, "pairwise"])
def test_the_oracle_gets_mappings_and_checkpoints_keep_the_supply(tmp_path, features):
    def ask(buyer, bundle):
        return next(value for who, own, value in BIDS if who == buyer and Counter(own) == Counter(bundle))

    task = {
        "noise_scale": 0,
        "target_loss": 0.1,
        "supply": {"A": 3},
        "checkpoint": tmp_path / "answers",
        "features": features,
        "only_listed": True,
    }
    assert not learn([bid[:2] for bid in BIDS], ask, max_queries=2, **task).converged
    result = learn([bid[:2] for bid in BIDS[::-1]], ask, **task)
    assert (result.converged, result.queries, result.welfare) == (True, 3, pytest.approx(13))
    assert list(Observations.load(task["checkpoint"]).pairs.supply) == [3, 1]
