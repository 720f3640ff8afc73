"""Saved answers of every format open whole."""

import numpy as np

from celearn import Observations, learn
from helpers.stored_archives import STORED
from noisy_markets import archive


def test_answers_saved_in_format_1_open_whole():
    saved = Observations.load(STORED / "observations-1.npz")
    assert list(saved.pairs) == [("Zoë", {"A", "B"}), ("south", {"B"})]
    assert (saved.value_range, list(saved.counts), list(saved.means)) == ((0, 20), [3, 1], [12, 7])
    same = Observations.from_answers(saved.pairs, (0, 20), np.array([0, 0, 0, 1]), np.array([11.0, 12, 13, 7]))
    assert np.array_equal(saved.intervals(0.5).upper, same.intervals(0.5).upper)


def test_answers_saved_in_format_1_resume(rng):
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


def test_answers_saved_in_format_2_open_whole():
    saved = Observations.load(STORED / "observations-2.npz")
    assert list(saved.pairs) == [("Zoë", {"A": 2, "B": 1}), ("south", {"A": 1})]
    assert (saved.value_range, saved.noise_scale, list(saved.pairs.supply)) == ((0, 20), 1.5, [3, 1])
    assert (list(saved.counts), list(saved.means), saved.out_of_range) == ([2, 1], [12, 7], [(1, 25, False)])
    assert (saved.held_out[:, 0].tolist(), saved.stated[:, 1].tolist()) == ([1, 13], [1, 6, 8])
    assert (list(saved.heads), saved.openings[0].tolist()) == ([5, 0], [[0, 0, 1], [11, 13, 7]])
    assert saved.strays is saved.out_of_range
    again = Observations(saved.pairs, saved.value_range, saved.statistics, strays=saved.strays, heads=saved.heads)
    assert (again.out_of_range, list(again.reply_hashes)) == (saved.strays, [5, 0])


def test_answers_saved_in_format_3_open_whole():
    saved = Observations.load(STORED / "observations-3.npz")
    assert list(saved.pairs) == [(7, frozenset()), (7, {("lot", 1)})]
    assert (saved.noise_scale, saved.bias, saved.demand_error, saved.queries, saved.means[1]) == (0, 0.5, 0.25, 1, 5)
    assert [(list(choice.prices), choice.position) for choice in saved.choices] == [([0], 1)]


def test_answers_saved_in_format_4_open_whole():
    saved = Observations.load(STORED / "observations-4.npz")
    assert list(saved.pairs) == [("Ida", {"A"}), ("Ida", frozenset()), ("Jon", {"B"})]
    assert (saved.pairs.side_constraints.lower_is_better, list(saved.counts), list(saved.means)) == (
        True,
        [2, 0, 1],
        [2, 0, 7],
    )


def test_saving_loses_nothing(tmp_path):
    Observations.load(STORED / "observations-2.npz").save(tmp_path / "again")
    [old], [new] = (archive.read(path, "observations") for path in (STORED / "observations-2.npz", tmp_path / "again"))
    assert old.fields.items() <= new.fields.items()
    assert all(np.array_equal(array, new.arrays[name]) for name, array in old.arrays.items())
