"""The note on numbers that look like ranks or costs."""

import pytest


@pytest.mark.parametrize(
    "text", ["name,A,B\nIda,1,2\nJon,2,1\n", "buyer,bundle,cost\nIda,A,7\n", "name,project,rank\nIda,A,2\n"]
)
def test_ranks_and_costs_earn_a_note(cli, file, text):
    assert "--lower-is-better" in cli("solve", file(text)).err
    assert "--lower-is-better" not in cli("solve", file(text), "--lower-is-better").err
