"""Saved samples keep their names and their assumptions, and files of every format open whole."""

import datetime
from functools import partial

import numpy as np
import pytest

from celearn import InputError, Observations, certify, learn, welfare_gap
from helpers.stored_archives import STORED
from noisy_markets import archive


def test_no_assumption_shrinks_by_resuming(tmp_path, rng):
    task = {"target_loss": 5, "value_range": (0, 9), "checkpoint": tmp_path / "samples", "bias": 1}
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
    task = {"noise_scale": 0, "target_loss": 1, "checkpoint": tmp_path / "samples"}
    pairs = [(first, {good}), (second, {good})]
    values = {first: 5, second: 3}
    result = learn(pairs, lambda buyer, _: values[buyer], **task)
    saved = Observations.load(task["checkpoint"])
    assert isinstance(good, datetime.date) or list(saved.pairs) == pairs
    assert certify(saved.intervals(0.1), result.allocation, result.prices).certified_loss == 0
    assert welfare_gap(saved.intervals(0.1), result.allocation) == 0
    assert learn(pairs[::-1], lambda *_: pytest.fail("asked"), **task).values == result.values


def test_samples_saved_in_format_1_open_whole():
    saved = Observations.load(STORED / "observations-1.npz")
    assert list(saved.pairs) == [("Zoë", {"A", "B"}), ("south", {"B"})]
    assert (saved.value_range, list(saved.counts), list(saved.means)) == ((0, 20), [3, 1], [12, 7])
    same = Observations.from_answers(saved.pairs, (0, 20), np.array([0, 0, 0, 1]), np.array([11.0, 12, 13, 7]))
    assert np.array_equal(saved.intervals(0.5).upper, same.intervals(0.5).upper)


def test_samples_saved_in_format_1_resume(rng):
    saved = Observations.load(STORED / "observations-1.npz")
    values = {"Zoë": 12, "south": 7}
    result = learn(
        list(saved.pairs),
        lambda who, _: values[who] + rng.uniform(-1, 1),
        value_range=(0, 20),
        noise_scale=2,
        target_loss=1,
        resume=saved,
    )
    assert result.converged
    assert result.observations.counts[0] >= 3


def test_samples_saved_in_format_2_open_whole():
    saved = Observations.load(STORED / "observations-2.npz")
    assert list(saved.pairs) == [("Zoë", {"A": 2, "B": 1}), ("south", {"A": 1})]
    assert (saved.value_range, saved.noise_scale, list(saved.pairs.supply)) == ((0, 20), 1.5, [3, 1])
    assert (list(saved.counts), list(saved.means), saved.out_of_range) == ([2, 1], [12, 7], [(1, 25, False)])
    assert (saved.held_out[:, 0].tolist(), saved.stated[:, 1].tolist()) == ([1, 13], [1, 6, 8])
    assert (list(saved.reply_hashes), saved.openings[0].tolist()) == ([5, 0], [[0, 0, 1], [11, 13, 7]])
    again = Observations(
        saved.pairs,
        saved.value_range,
        saved.statistics,
        out_of_range=saved.out_of_range,
        reply_hashes=saved.reply_hashes,
    )
    assert (again.out_of_range, list(again.reply_hashes)) == (saved.out_of_range, [5, 0])


def test_samples_saved_in_format_3_open_whole():
    saved = Observations.load(STORED / "observations-3.npz")
    assert list(saved.pairs) == [(7, frozenset()), (7, {("lot", 1)})]
    assert (saved.noise_scale, saved.bias, saved.demand_error, saved.queries, saved.means[1]) == (0, 0.5, 0.25, 1, 5)
    assert [(list(choice.prices), choice.position) for choice in saved.choices] == [([0], 1)]


def test_samples_saved_in_format_4_open_whole():
    saved = Observations.load(STORED / "observations-4.npz")
    assert list(saved.pairs) == [("Ida", {"A"}), ("Ida", frozenset()), ("Jon", {"B"})]
    assert saved.pairs.side_constraints.lower_is_better
    assert (list(saved.counts), list(saved.means)) == ([2, 0, 1], [2, 0, 7])


def test_saving_loses_nothing(tmp_path):
    Observations.load(STORED / "observations-2.npz").save(tmp_path / "again")
    [old] = archive.read(STORED / "observations-2.npz", "observations")
    [new] = archive.read(tmp_path / "again", "observations")
    assert old.fields.items() <= new.fields.items()
    assert all(np.array_equal(array, new.arrays[name]) for name, array in old.arrays.items())
