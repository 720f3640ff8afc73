"""Small files as users bring them.

cases/expected.csv gives each one's figure, or the cause that its refusal names. Where the refusal's command is the
right one, `answered` is the welfare that it gives.
"""

import csv
import shlex

import pytest

from helpers.checkout import ROOT

CASES = ROOT / "tests" / "cases"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["command"])
def test_case(cli, monkeypatch, case):
    monkeypatch.chdir(CASES)
    words = shlex.split(case["command"])
    result = cli(*words, "--json")
    assert case["says"] in result.err
    if case["figure"]:
        found = result.json
        for key in case["figure"].split("."):
            found = found[key]
        assert (
            "+".join(found) == case["value"]
            if isinstance(found, list)
            else found == pytest.approx(float(case["value"]))
        )
    else:
        assert (result.status, result.out) == (2, "")
    if case["answered"]:
        program, *words = shlex.split(result.err.splitlines()[-1])
        assert (program, cli(*words).json["welfare"]) == ("celearn", pytest.approx(float(case["answered"])))
