import io
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from celearn import InputError, Observations, learn, read_stage
from experiments.markets import read_markets
from experiments.random_markets import draw_markets
from noisy_markets import archive
from plumbing import records

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def stored(tmp_path):
    archive.write(path := tmp_path / "batch.npz", "markets", [archive.Record({"a": 1}, {"x": np.arange(5.0)})])
    return path


def test_every_truncation_is_reported_by_name(stored):
    whole = stored.read_bytes()
    for length in range(len(whole)):
        stored.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"batch\.npz is truncated"):
            list(archive.read(stored, "markets", arrays=False))


def test_a_changed_value_is_caught(stored):
    stored.write_bytes(stored.read_bytes().replace(np.float64(3).tobytes(), np.float64(9).tobytes()))
    with pytest.raises(InputError, match="damaged"):
        list(archive.read(stored, "markets"))


def with_each_bit_of_the_index_flipped(path):
    whole = path.read_bytes()
    for bit in range(8 * whole.index(b"PK\1\2"), 8 * len(whole)):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        yield io.BytesIO(damaged)


def test_no_flipped_bit_changes_a_stage_or_hides_its_record(tmp_path):
    archive.write(path := tmp_path / "runs.npz", "learning", [archive.Record({"rows": [{"market": 7}]}, {})])
    records.add_to_archive(made := {"format_version": 1, "seed": 3}, path)
    for damaged in with_each_bit_of_the_index_flipped(path):
        with suppress(InputError):
            assert records.in_archive(damaged) == made
        with suppress(InputError):
            table = read_stage(damaged)
            assert (table.to_dict("list"), table.attrs["record"]) == ({"market": [7]}, made)


def test_no_flipped_bit_changes_saved_answers():
    for damaged in with_each_bit_of_the_index_flipped(STORED / "observations-1.npz"):
        with suppress(InputError):
            saved = Observations.load(damaged)
            assert (list(saved.counts), list(saved.means)) == ([3, 1], [12, 7])


def test_other_kinds_and_later_versions_are_refused(stored, monkeypatch):
    with pytest.raises(InputError, match="holds markets"):
        Observations.load(stored)
    monkeypatch.setattr(archive, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="upgrade"):
        list(archive.read(stored, "markets"))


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
    assert (saved.pairs.terms.lower_is_better, list(saved.counts), list(saved.means)) == (True, [2, 0, 1], [2, 0, 7])


def test_saving_loses_nothing(tmp_path):
    Observations.load(STORED / "observations-2.npz").save(tmp_path / "again")
    [old], [new] = (archive.read(path, "observations") for path in (STORED / "observations-2.npz", tmp_path / "again"))
    assert old.fields.items() <= new.fields.items()
    assert all(np.array_equal(array, new.arrays[name]) for name, array in old.arrays.items())


def test_markets_stored_in_format_1_are_todays():
    today = draw_markets(
        range(5), seed=0, generator="uniform", parameters=[{"buyers": 4, "goods": 4}], noise_widths=[2]
    )
    for [stored], drawn in zip(read_markets(STORED / "markets-1.npz"), today, strict=True):
        assert (stored.number, stored.market.pairs.is_same(drawn.market.pairs)) == (drawn.number, True)
        assert np.array_equal(stored.market.values, drawn.market.values)
