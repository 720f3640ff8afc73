"""Stored files: damage, other kinds and later versions are refused."""

import io
from contextlib import suppress

import numpy as np
import pytest

from celearn import InputError, Observations, read_stage
from helpers.stored_archives import STORED
from noisy_markets import archive
from plumbing import records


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


def test_no_flipped_bit_changes_saved_samples():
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


def test_what_cannot_be_read_is_not_called_damaged(tmp_path):
    with pytest.raises(InputError, match="permissions") as refusal:
        Observations.load(tmp_path)
    assert "delete" not in str(refusal.value)
