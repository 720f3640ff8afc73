"""Following a refusal's advice gives the right result. test_cases.py follows the commands that end them."""

import re
import shlex

import pytest

from test_cases import CASES


@pytest.mark.parametrize(
    ("name", "old", "new", "flags", "right"),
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
