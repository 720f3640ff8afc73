"""Runs give the committed results, and say whether they do."""

import shutil

import pytest

from helpers.checkout import Checkout, checked_config
from paper import expected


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
