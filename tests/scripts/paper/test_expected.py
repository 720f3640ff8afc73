"""Setting a table against the committed one."""

import pytest

from helpers.checkout import checked_config
from paper import expected
from plumbing import config

TABLE1 = expected.EXPECTED / "table1.csv"


def edited(folder, old, new):
    text = TABLE1.read_text()
    assert old in text
    (folder / "table1.csv").write_text(text.replace(old, new, 1))
    return folder / "table1.csv"


@pytest.mark.parametrize(("factor", "matches"), [(1, True), (1 + 2e-7, True), (1 + 1e-5, False)])
def test_only_rounding_is_forgiven(tmp_path, factor, matches):
    loss = expected.rows_of(TABLE1)[1][4]
    found, sentence = expected.verdict(edited(tmp_path, loss, f"{float(loss) * factor:.10g}"))
    assert found == matches
    assert ("matches" if matches else f"for um_loss, not {loss}") in sentence


@pytest.mark.parametrize(("old", "new"), [("uniform", "other"), ("runs", "count"), ("\n", "\n\n"), (",min,", ",")])
def test_other_labels_rows_or_columns_differ(tmp_path, old, new):
    found, sentence = expected.verdict(edited(tmp_path, old, new))
    assert not found
    assert "DIFFERS" in sentence


def test_a_missing_expected_table_is_no_match(tmp_path, monkeypatch):
    monkeypatch.setattr(expected, "EXPECTED", tmp_path)
    found, sentence = expected.verdict(TABLE1)
    assert not found
    assert "is missing" in sentence


@pytest.mark.parametrize(
    ("overrides", "changed"),
    [
        ({"seed": 0, "learning": {"markets": 1}, "value_models": {"lsvm": {"batch_size": 5}}}, []),
        ({"seed": 1, "value_models": {"lsvm": None}}, ["seed", "value_models"]),
    ],
)
def test_only_settings_that_reach_the_tables_count(overrides, changed):
    assert expected.changed_settings(checked_config(overrides), config.defaults()) == changed
