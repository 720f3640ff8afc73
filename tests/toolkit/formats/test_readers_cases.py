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


def figure_at(output, path):
    """The part of the JSON output at a path such as "allocation.Ana"."""
    for key in path.split("."):
        output = output[key]
    return output


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["command"])
def test_a_case_gives_its_figure_or_its_refusal(cli, monkeypatch, case):
    monkeypatch.chdir(CASES)
    result = cli(*shlex.split(case["command"]), "--json")
    assert case["says"] in result.err
    if case["figure"]:
        figure = figure_at(result.json, case["figure"])
        if isinstance(figure, list):
            assert "+".join(figure) == case["value"]
        else:
            assert figure == pytest.approx(float(case["value"]))
    else:
        assert (result.status, result.out) == (2, "")
    if case["answered"]:
        suggested_command = result.err.splitlines()[-1]
        program, *words = shlex.split(suggested_command)
        assert program == "celearn"
        assert cli(*words).json["welfare"] == pytest.approx(float(case["answered"]))


@pytest.mark.parametrize(
    ("name", "old", "new", "flags", "welfare"),
    [
        ("namesakes.csv", "Ana Roe,2", "Ana B. Roe,2", "--lower-is-better", 2),
        ("empty-bundle-valued.csv", "Ana,0,0,1\n", "", "", 12),
        ("same-bid-twice.csv", "30\nAna,", "30\nAna 2,", "--supply Ticket=2 --wins any", 60),
        ("review-conflict.csv", "Ana,Kites,9,conflict\n", "", "", 7),
        ("blank-buyer.csv", "\n,B", "\nCy,B", "", 20),
        ("misspelt-choice.csv", "Brigde", "Bridge", "", 2),
        ("good-company.csv", "", "", "--role Company=good", 125),
        ("joined-mixed.csv", "A & B", "A+B", "", 10),
    ],
)
def test_the_edit_that_a_message_asks_for_gives_the_right_value(cli, file, name, old, new, flags, welfare):
    edited = (CASES / name).read_text().replace(old, new)
    assert cli("solve", file(edited), *flags.split(), "--json").json["welfare"] == welfare
