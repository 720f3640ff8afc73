"""Following a refusal's cure gives the right result or another refusal."""

import re
import shlex

import pytest

from test_cases import CASES, EXPECTED

FLAG = r"--(?:no-header|as-written|[a-z-]+[ =](?:'[^']*'|matrix|ticks|choices|bids|last|keep|ignore|[+.,])(?!\w))"
RIGHT = {
    **dict.fromkeys(["joined-space.csv", "joined-and.csv", "joined-slash.csv", "joined-no-singles.csv"], 10),
    "header-unknown.csv": 900,
    "letter-case.csv": 13,
    "capacity-max.csv": 20,
    "dollar-thousands.csv": 1250,
    "choices-numbered.csv": 4,
    "ranks-and-year.csv": 3,
    "ranks-and-progress.csv": 4,
    "row-max-students.csv": 4,
    "row-starting-price.csv": 120,
    "sent-changed.csv": 4,
    "sent-in-lower-case.csv": 3,
}
"""The welfare after the first cure. Any other file must stay refused until it is edited."""
TWO_READINGS = {
    "joined-mixed.csv": None,
    "units-no-supply.csv": None,
    "low-high-matrix.csv": None,
    "rounds-1-and-2.csv": None,
    "good-company.csv": (1, 125),
    "euro-thousands.csv": (1, 2230),
}
"""Only the author knows which cure applies: its place and the welfare, or None if it is to edit the file."""


def cures(message):
    """Each run of flags that could be pasted as it stands."""
    return [shlex.split(run) for run in re.findall(rf"{FLAG}(?: {FLAG})*", message.partition("; ")[2])]


@pytest.mark.parametrize("command", [case["command"] for case in EXPECTED if not case["figure"]])
def test_the_cure_gives_the_right_value_or_another_refusal(cli, monkeypatch, command):
    monkeypatch.chdir(CASES)
    words = shlex.split(command)
    place, right = TWO_READINGS.get(words[1], (0, RIGHT.get(words[1]))) or (None, None)
    result = cli(*words, "--json")
    if place is None:
        assert re.search(r"; .*\b(?:or|if)\b", result.err), "the message must offer both readings"
        return
    while result.status and cures(result.err) and "UNITS" not in result.err:
        cure = cures(result.err)[place]
        assert shlex.join(cure) not in shlex.join(words)
        words += cure
        result = cli(*words, "--json")
    assert result.status == (2 if right is None else 0)
    assert right is None or result.json["welfare"] == right


@pytest.mark.parametrize(
    ("name", "old", "new", "flags", "right"),
    [
        ("namesakes.csv", "Ana Roe,2", "Ana B. Roe,2", "--lower-is-better", 2),
        ("empty-bundle-valued.csv", "Ana,0,0,1\n", "", "", 12),
        ("same-bid-twice.csv", "30\nAna,", "30\nAna 2,", "--supply Ticket=2 --wins any", 60),
        ("review-conflict.csv", "Ana,Kites,9,conflict\n", "", "", 7),
        ("blank-buyer.csv", "\n,B", "\nCy,B", "", 20),
        ("joined-mixed.csv", "A & B", "A+B", "", 10),
    ],
)
def test_the_edit_that_a_message_asks_for_gives_the_right_value(cli, file, name, old, new, flags, right):
    assert (
        cli("solve", file((CASES / name).read_text().replace(old, new)), *flags.split(), "--json").json["welfare"]
        == right
    )


@pytest.mark.parametrize("label", ["Max children's seats", "Max $HOME `id`", "Max rooms = 2"])
def test_a_cure_can_be_pasted_into_a_shell(cli, file, label):
    path = file(f"Name,A,B\nIda,1,2\nJon,1,2\n{label},2,1\n".replace("Max", "Max."))
    advice = cli("solve", path, "--lower-is-better").err
    cure = shlex.split(re.search(r"pass (--role .*?) if it gives", advice)[1])
    assert cli("solve", path, "--lower-is-better", *cure, "--json").json["welfare"] == 2
