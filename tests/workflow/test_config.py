"""Mistakes in the config on Snakemake's command line."""

import re

import pytest

from helpers.checkout import Checkout


@pytest.mark.workflow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--config", "output=1.10"], r"config output: .* 1\.1; put \./"),
        (["--config", "sede=1"], "config sede: unknown key.* seed"),
        (["--config", "scale=quick", "--config=seed=1"], ".*only the last --config;"),
    ],
)
def test_a_mistake_on_the_command_line_gets_one_line_and_writes_nothing(tmp_path, words, message):
    checkout = Checkout.create(tmp_path)
    before = set(tmp_path.iterdir())
    said = checkout.run("table1", *words, tiny=False, succeeds=False)
    assert said.count("celearn:") == 1
    assert re.search(f"celearn: {message}", said)
    assert "Traceback" not in said
    assert set(tmp_path.iterdir()) - before <= {tmp_path / ".snakemake"}
