from pathlib import Path

import numpy as np
import pytest

from celearn import InputError, Observations
from celearn.support import archive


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


def test_other_kinds_and_later_versions_are_refused(stored, monkeypatch):
    with pytest.raises(InputError, match="holds markets"):
        Observations.load(stored)
    monkeypatch.setattr(archive, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="upgrade"):
        list(archive.read(stored, "markets"))


def test_answers_saved_in_format_1_open_whole():
    saved = Observations.load(Path(__file__).parent / "stored" / "observations-1.npz")
    assert list(saved.pairs) == [("Zoë", {"A", "B"}), ("south", {"B"})]
    assert (saved.value_range, list(saved.counts), list(saved.means)) == ((0, 20), [3, 1], [12, 7])
    same = Observations.from_answers(saved.pairs, (0, 20), np.array([0, 0, 0, 1]), np.array([11.0, 12, 13, 7]))
    assert np.array_equal(saved.intervals(0.5).upper, same.intervals(0.5).upper)
