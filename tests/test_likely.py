"""The estimates beside the guarantee, and short lists of questions."""

import csv

import numpy as np
import pytest

from celearn import Market, Noise, Observations, generators, learn, solve
from celearn.evidence.bootstrap import likely
from celearn.evidence.certificate import best_outcome, true_losses
from celearn.evidence.combined import Evidence
from helpers import reference


def answer_rows(market, rng, positions):
    names = list(market.pairs)
    noisy = market.values[positions] + rng.normal(0, 1, len(positions))
    return "buyer,bundle,value\n" + "".join(
        f"{names[k][0]},{'+'.join(names[k][1])},{x}\n" for k, x in zip(positions, noisy, strict=True)
    )


def test_the_estimates_cover_heavy_tailed_errors_without_being_loose():
    true, estimated = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        market = Market.from_matrix(rng.uniform(0, 5, (10, 20)))
        positions = np.repeat(np.arange(200), 2)
        errors = rng.uniform(0.2, 0.6, 10)[market.pairs.owners[positions]] * rng.standard_t(3, 400)
        answers = Observations.from_answers(market.pairs, None, positions, market.values[positions] + errors)
        evidence = Evidence(answers, 0.05, only_estimates=True)
        outcome = best_outcome(evidence.intervals)
        true.append(true_losses(market, outcome, solve(market).welfare))
        estimated.append(likely(evidence, outcome, rng)[1:])
    covered = (np.array(true) <= estimated).mean(axis=0)
    assert np.all((covered >= 0.8) & (covered < 1))
    assert np.median(estimated, axis=0)[0] <= 4 * np.median(true, axis=0)[0]


def test_repeats_alone_give_estimates_and_advice(cli, file, rng):
    path = file(answer_rows(generators.uniform(rng), rng, np.repeat(np.arange(25), 4)))
    result = cli("certify", path, "--json").json
    assert [result[key] for key in ("certified_loss", "floor", "welfare_gap", "delta")] == [None] * 4
    assert result["scatter"] == pytest.approx(1, abs=0.2)
    assert 0 <= result["likely_loss"] < 3
    assert 0 <= result["likely_welfare_gap"] < 5
    assert all(words in cli("certify", path).out for words in ("Estimates, not guarantees", "--noise-scale", "payment"))


def test_without_repeats_there_are_no_estimates(cli, file):
    result = cli("certify", file("buyer,bundle,value\na,A,5\n"), "--noise-scale", 1, "--json").json
    assert (result["scatter"], result["likely_loss"], result["likely_welfare_gap"]) == (None, None, None)


@pytest.mark.parametrize("features", [None, "pairwise"])
def test_the_learner_gives_them_too(rng, features):
    market = generators.gsvm(rng, regions=2)
    result = learn(market.pairs, Noise().oracle(market, rng), noise_scale=1, features=features, target_loss=5)
    assert result.scatter == pytest.approx(3**-0.5, abs=0.25)
    assert result.likely_loss <= result.certified_loss
    assert result.likely_welfare_gap <= result.welfare_gap


def test_a_short_list_helps_more_than_random_questions(cli, file, tmp_path, rng):
    losses = []
    for trial in range(5):
        market = generators.uniform(rng, buyers=5, goods=20)
        first = file(answer_rows(market, rng, np.arange(100)), "first")
        cli("certify", first, "--noise-scale", 1, "--max-questions", 40, "--sheet", sheet := tmp_path / f"{trial}.csv")
        chosen = [20 * int(row["buyer"]) + int(row["bundle"]) for row in csv.DictReader(sheet.read_text().splitlines())]
        assert len(chosen) == 40
        for positions in (chosen, rng.choice(100, 40)):
            more = file(answer_rows(market, rng, positions), "more")
            losses.append(cli("certify", first, more, "--noise-scale", 1, "--json").json["certified_loss"])
    assert sum(losses[::2]) < 0.8 * sum(losses[1::2])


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
