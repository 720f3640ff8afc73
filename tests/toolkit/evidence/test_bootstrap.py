"""The bootstrap percentiles of the loss and the welfare gap, which are estimates beside the guarantee."""

import numpy as np
import pytest

from celearn import (
    Market,
    Noise,
    Observations,
    check_equilibrium,
    generators,
    learn,
    solve,
)
from celearn.evidence.bootstrap import bootstrap_estimates
from celearn.evidence.certified_outcome import best_outcome, true_losses
from celearn.evidence.combined import Evidence
from helpers.answer_rows import answer_rows
from helpers.oracles import biased


@pytest.mark.slow
def test_the_estimates_cover_heavy_tailed_errors_without_being_loose():
    true = []
    estimated = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        market = Market.from_matrix(rng.uniform(0, 5, (10, 20)))
        positions = np.repeat(np.arange(200), 2)
        errors = rng.uniform(0.2, 0.6, 10)[market.pairs.owners[positions]] * rng.standard_t(3, 400)
        samples = Observations.from_answers(market.pairs, None, positions, market.values[positions] + errors)
        evidence = Evidence(samples, 0.05, allow_unstated_noise=True)
        outcome = best_outcome(evidence.intervals)
        true.append(true_losses(market, outcome, solve(market).welfare))
        estimates = bootstrap_estimates(evidence, outcome, rng)
        estimated.append((estimates.likely_loss, estimates.likely_welfare_gap))
    covered = (np.array(true) <= estimated).mean(axis=0)
    assert np.all((covered >= 0.8) & (covered < 1))
    estimated_loss, _ = np.median(estimated, axis=0)
    true_loss, _ = np.median(true, axis=0)
    assert estimated_loss <= 4 * true_loss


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
def test_the_learner_gives_the_estimates_too(rng, features):
    market = generators.gsvm(rng, regions=2)
    result = learn(market.pairs, Noise().oracle(market, rng), noise_scale=1, features=features, target_loss=5)
    assert result.scatter == pytest.approx(3**-0.5, abs=0.25)
    assert result.likely_loss <= result.certified_loss
    assert result.likely_welfare_gap <= result.welfare_gap


@pytest.mark.parametrize(("runs", "least_covered"), [(6, 5), pytest.param(30, 26, marks=pytest.mark.slow)])
def test_the_likely_loss_counts_a_stated_bias_and_stays_within_the_certificate(runs, least_covered):
    covered = 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        market = Market.from_matrix(rng.uniform(0, 10, (3, 3)))
        oracle = biased(market, rng, 0.1, rng.choice([-2, 2], 9))
        result = learn(market.pairs, oracle, noise_scale=0.1, bias=2, target_loss=5)
        assert result.likely_loss <= result.certified_loss
        assert result.likely_welfare_gap <= result.welfare_gap
        covered += check_equilibrium(market, result.allocation, prices=result.prices).um_loss <= result.likely_loss
    assert covered >= least_covered
