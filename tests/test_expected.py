"""The committed results, and the check that a run gives them."""

import shutil

import pandas as pd
import pytest

from helpers.checkout import Checkout, checked_config
from paper import expected
from plumbing import config
from reporting.marks import MARKS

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


@pytest.mark.workflow
def test_a_part_of_each_table_is_the_expected_one(tmp_path):
    """Every run has its own seed, so the rows of one ε do not depend on which others are asked for."""
    epsilons = {"table1": "0.05", "figure1": "0.05", "table2": "10"}
    settings = ["unit_demand={epsilons: [0.05]}", "value_models={gsvm: {epsilons: [10]}, lsvm: {epsilons: [10]}}"]
    targets = [f"results/tables/{name}.csv" for name in epsilons]
    said = Checkout.create(tmp_path).run(*targets, "--config", *settings, tiny=False)
    assert "expected table" not in said
    for name, epsilon in epsilons.items():
        header, *rows = expected.rows_of(expected.EXPECTED / f"{name}.csv")
        part = [row for row in rows if row[header.index("epsilon")] == epsilon]
        assert len(part) == len(rows) // 4
        assert expected.differences(expected.rows_of(tmp_path / f"results/tables/{name}.csv"), [header, *part]) == []


@pytest.mark.workflow
def test_the_sweep_of_schedules_is_the_expected_one(tmp_path):
    said = Checkout.create(tmp_path).run("results/tables/sweep_schedule.csv", tiny=False)
    assert "sweep_schedule.csv matches the expected table" in said


def test_the_tuned_schedule_takes_a_small_share_of_eas_samples_and_reaches_its_epsilon():
    table = pd.read_csv(expected.EXPECTED / "sweep_schedule.csv", index_col=["variant", "model"])
    assert table.loc[("tuned", "lsvm"), "queries_pct"] <= 2
    assert table.loc[("tuned", "gsvm"), "queries_pct"] <= 13
    assert not table[list(MARKS)].to_numpy().any()


@pytest.mark.workflow
def test_a_run_with_the_default_config_says_whether_it_matches(tmp_path):
    """In this checkout, the defaults are the quick settings."""
    checkout, results = Checkout.create(tmp_path), tmp_path / "results"
    quick = checked_config({"scale": "quick", "value_models": {"lsvm": None}}) | {"scale": "full"}
    (tmp_path / "config" / "config.yaml").write_text(repr(quick))
    said = checkout.run("table1", tiny=False)
    assert "table1.csv DIFFERS" in said
    assert "table2.csv" not in said
    assert "table2.csv DIFFERS" in checkout.run("check", tiny=False, succeeds=False)
    shutil.copytree(results / "tables", results / "expected", dirs_exist_ok=True)
    assert checkout.run("check", tiny=False).count("matches the expected table") == 3
    assert "drop your setting of seed" in checkout.run("check", "--config", "seed=1", tiny=False, succeeds=False)
