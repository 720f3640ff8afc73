"""Small files as users bring them. In cases/expected.csv, `either` allows a refusal, and `flagged` a note too."""

import csv
import shlex

import pytest

from checkout import ROOT

CASES = ROOT / "tests" / "cases"


@pytest.mark.parametrize(
    "case", list(csv.DictReader((CASES / "expected.csv").read_text().splitlines())), ids=lambda case: case["command"]
)
def test_case(cli, monkeypatch, case):
    monkeypatch.chdir(CASES)
    result = cli(*shlex.split(case["command"]), "--json")
    assert result.err.count("\n") == 1
    if result.status:
        assert (result.status, case["expect"] != "read") == (2, True)
    elif not (case["expect"] == "flagged" and case["cure"] in result.err):
        assert result.json[case["figure"]] == pytest.approx(float(case["value"]))
