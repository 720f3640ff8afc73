"""The few queries that `celearn certify --max-questions` chooses."""

import csv

import numpy as np
import pytest

from celearn import generators
from helpers import reference
from helpers.answer_rows import answer_rows


def test_a_short_list_helps_more_than_random_queries(cli, file, tmp_path, rng):
    def loss_after(first, market, positions):
        more = file(answer_rows(market, rng, positions), "more")
        return cli("certify", first, more, "--noise-scale", 1, "--json").json["certified_loss"]

    chosen_losses = []
    random_losses = []
    for trial in range(5):
        market = generators.uniform(rng, buyers=5, goods=20)
        first = file(answer_rows(market, rng, np.arange(100)), "first")
        cli("certify", first, "--noise-scale", 1, "--max-questions", 40, "--sheet", sheet := tmp_path / f"{trial}.csv")
        chosen = [20 * int(row["buyer"]) + int(row["bundle"]) for row in csv.DictReader(sheet.read_text().splitlines())]
        assert len(chosen) == 40
        at_random = rng.choice(100, 40)
        chosen_losses.append(loss_after(first, market, chosen))
        random_losses.append(loss_after(first, market, at_random))
    assert sum(chosen_losses) < 0.8 * sum(random_losses)


@pytest.mark.parametrize(
    "flags",
    [["--noise-scale", 1], ["--range", 0, 9, "--target-loss", 1], ["--noise-scale", 1, "--features", "additive"]],
)
def test_a_short_list_for_a_blank_sheet_asks_every_buyer(cli, file, tmp_path, flags):
    rows = [f"{who},{'+'.join(bundle)},\n" for who in "xyz" for bundle in reference.subsets("ABC")[1:]]
    cli(
        "certify",
        file("buyer,bundle,value\n" + "".join(rows)),
        *flags,
        "--max-questions",
        6,
        "--sheet",
        tmp_path / "s.csv",
    )
    assert sorted(line[0] for line in (tmp_path / "s.csv").read_text().splitlines()[1:]) == list("xxyyzz")
