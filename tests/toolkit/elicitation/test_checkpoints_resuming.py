"""A run of the learner goes on from the answers that an exception or a checkpoint kept."""

import pytest

from celearn import InputError, Observations, learn
from helpers.learner_task import PAIRS, TASK, Buyers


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
