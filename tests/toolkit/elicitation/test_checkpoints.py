"""A checkpoint keeps the answers however a run ends, and serves one run at a time."""

import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from celearn import InputError, Observations, learn
from celearn.elicitation import checkpoints
from helpers.checkout import ROOT

PAIRS = [("Ana", {"A"}), ("Ben", {"A"})]
TASK = {"value_range": (0, 20), "target_loss": 0.001}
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


@pytest.mark.parametrize("learner", ["learn", "learn_from_demand"])
@pytest.mark.parametrize(("name", "seconds"), [("SIGTERM", 0), ("SIGHUP", 0), ("SIGKILL", 0.1)])
def test_a_signal_ends_the_run_and_loses_no_reply(tmp_path, learner, name, seconds):
    path, number = tmp_path / "answers.npz", signal.Signals[name]
    done = subprocess.run(
        [sys.executable, "-c", DYING_RUN, learner, path, str(number.value), str(seconds)],
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # The tests may run under nohup.
        check=False,
    )
    assert done.returncode == -number
    with checkpoints.saved_answers(None, path) as saved:  # The lock ended with the process.
        assert saved.queries + len(saved.choices or []) == 25


def test_the_programs_own_handlers_stay(tmp_path, rng):
    def ask(*_):
        assert signal.getsignal(signal.SIGUSR1) == signal.SIG_IGN
        return rng.uniform(9, 11)

    before = signal.getsignal(signal.SIGTERM), signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    try:
        learn(PAIRS, ask, max_queries=40, checkpoint=tmp_path / "answers", **TASK)
    finally:
        signal.signal(signal.SIGUSR1, before[1])
    assert signal.getsignal(signal.SIGTERM) == before[0]


def test_a_run_in_another_thread_saves_too(tmp_path, rng):
    task = TASK | {"max_queries": 40, "checkpoint": tmp_path / "answers"}
    thread = threading.Thread(target=learn, args=(PAIRS, lambda *_: rng.uniform(9, 11)), kwargs=task)
    thread.start()
    thread.join()
    assert Observations.load(task["checkpoint"]).queries == 40


@pytest.mark.parametrize(("reply_seconds", "share_saved"), [(20, 1), (0.1, 0.01)])
def test_every_reply_is_saved_unless_that_takes_a_tenth_of_the_time(tmp_path, monkeypatch, reply_seconds, share_saved):
    clock, saves = SimpleNamespace(now=0.0), []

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
        with pytest.raises(InputError, match="another run is using this checkpoint"):
            learn(PAIRS, lambda *_: pytest.fail("asked"), checkpoint=tmp_path / alias, **TASK)
        return rng.uniform(9, 11, n)

    learn(PAIRS, ask, max_queries=32, checkpoint=tmp_path / "answers", **TASK)
    assert learn(PAIRS, ask, max_queries=64, checkpoint=tmp_path / alias, **TASK).queries == 64
