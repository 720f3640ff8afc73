"""Saved answers keep their names and their assumptions."""

import datetime
from functools import partial

import numpy as np
import pytest

from celearn import InputError, Observations, certify, learn, welfare_gap


def test_no_assumption_shrinks_by_resuming(tmp_path, rng):
    task = {"target_loss": 5, "value_range": (0, 9), "checkpoint": tmp_path / "answers", "bias": 1}
    run = partial(learn, [("a", {"A"})], lambda *_: rng.uniform(4, 6))
    run(noise_scale=2, **task)
    run(**task)
    for change, message in ({"noise_scale": 1}, "noise_scale=2"), ({"bias": 0}, "bias=1"):
        with pytest.raises(InputError, match=message):
            run(**task | change)


@pytest.mark.parametrize(
    "names",
    [(1, 2, 3), (1, "1", 2.5), (("x", 1), ("x", 2), np.int64(7)), tuple(datetime.date(2020, 1, k) for k in (1, 2, 3))],
)
def test_names_survive_a_saved_file(names, tmp_path):
    first, second, good = names
    task = {"noise_scale": 0, "target_loss": 1, "checkpoint": tmp_path / "answers"}
    pairs, values = [(first, {good}), (second, {good})], {first: 5, second: 3}
    result = learn(pairs, lambda buyer, _: values[buyer], **task)
    saved = Observations.load(task["checkpoint"])
    assert isinstance(good, datetime.date) or list(saved.pairs) == pairs
    assert certify(saved.intervals(0.1), result.allocation, result.prices).certified_loss == 0
    assert welfare_gap(saved.intervals(0.1), result.allocation) == 0
    assert learn(pairs[::-1], lambda *_: pytest.fail("asked"), **task).values == result.values
