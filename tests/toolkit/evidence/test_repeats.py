"""Repeated samples refute a noise scale that is too small, and noise that never varies."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from celearn import InputError, Market, Observations, Oracle, learn, learn_from_demand, read_observations
from helpers.sub_gaussian import SUBSETS

DELTA = 0.1


@pytest.mark.parametrize(("scale", "deviation"), [(1, 5), (0, 0.001)])
def test_repeated_samples_refute_a_scale(rng, scale, deviation):
    samples = Observations.from_answers(SUBSETS.pairs, None, np.repeat(np.arange(15), 3), rng.normal(50, deviation, 45))
    with pytest.raises(InputError, match="refutes the noise scale"):
        replace(samples, noise_scale=scale).intervals(DELTA)
    assert replace(samples, noise_scale=deviation).intervals(DELTA).bounded


def test_at_scale_0_repeats_may_differ_by_the_bias_alone():
    pairs = Market.from_matrix([[1]]).pairs
    samples = Observations.from_answers(pairs, None, [0, 0], [8, 12])
    assert samples.carried_to(pairs, None, 0, bias=2).intervals(DELTA).bounded
    with pytest.raises(InputError, match="refutes"):
        samples.carried_to(pairs, None, 0, bias=1.9).intervals(DELTA)


@pytest.mark.parametrize("assumed", [{"noise_scale": 1}, {"value_range": (0, 20)}])
def test_identical_repeats_are_refused_and_kept_for_a_run_with_a_bias(assumed, tmp_path):
    """The values are 10 and 11.5, so the samples would give the good to the wrong buyer."""
    pairs = [("a", {"A"}), ("b", {"A"})]
    samples = {"a": 11, "b": 10.5}
    run = partial(learn, pairs, lambda buyer, _: samples[buyer], target_loss=1.5, checkpoint=tmp_path / "samples")
    with pytest.raises(InputError, match=r"identical.*noise_scale=0.*bias") as caught:
        run(**assumed)
    for _ in range(2):
        result = run(noise_scale=0, bias=1)
        assert result.queries == caught.value.observations.queries > 2
        assert result.certified_loss >= max(result.prices["A"] - 10, 11.5 - result.prices["A"])


def test_one_buyer_who_never_varies_is_refused_by_name(rng):
    pairs = [("a", {"A"}), ("b", {"A"})]
    run = partial(learn, pairs, lambda buyer, _: 11 if buyer == "a" else rng.uniform(10, 12), noise_scale=1)
    with pytest.raises(InputError, match=r"buyer 'a'.*identical") as caught:
        run(target_loss=1)
    assert run(target_loss=3, bias=1, resume=caught.value.observations).converged


def test_a_value_at_the_edge_of_the_range_may_never_vary(rng):
    chances = {"a": 0.0, "b": 0.6}
    pairs = [(buyer, {"A"}) for buyer in chances]
    result = learn(pairs, lambda buyer, _, n: rng.random(n) < chances[buyer], value_range=(0, 1), target_loss=0.1)
    assert (result.converged, result.unplaced) == (True, ["a"])


def test_identical_repeats_get_no_certificate_from_a_file_or_from_demand(cli, file):
    path = file("buyer,bundle,value\n" + "a,A,11\n" * 5 + "b,A,10.5\n" * 5)
    refused = cli("certify", path, "--noise-scale", 1)
    assert (refused.status, refused.out, "--noise-scale 0" in refused.err) == (2, "", True)
    assert cli("certify", path, "--noise-scale", 0, "--bias", 1).status == 0
    with pytest.raises(InputError, match="identical"):
        read_observations(path, noise_scale=1).intervals(DELTA)
    assert cli("simulate", file("buyer,bundle,value\na,A,11\nb,A,10\n"), "--noise-width", 0).status == 0
    with pytest.raises(InputError, match="identical"):
        learn_from_demand(["a", "b"], ["A"], lambda _, p: ["A"] * (p["A"] < 5), lambda *_: 5, noise_scale=1)


@pytest.mark.parametrize("runs", [20, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("noise", ["uniform", "normal"])
def test_a_scale_three_times_too_small_is_refused_and_a_true_one_is_not(noise, runs):
    market = Market.from_matrix(100 * np.eye(3))

    def refusals(size):
        refused = 0
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            errors = partial(rng.uniform, -size, size) if noise == "uniform" else partial(rng.normal, 0, size)
            oracle = Oracle(
                lambda positions, n, errors=errors: market.values[positions, None] + errors((len(positions), n))
            )
            try:
                assert learn(market.pairs, oracle, noise_scale=1, target_loss=20).queries == 9 + 36
            except InputError:
                refused += 1
        return refused

    assert refusals(3) >= 0.95 * runs
    assert refusals(1) <= 1
