"""Bounds from a model of features: they cover, fail when weakened, and are refuted when wrong."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Observations, generators, learn
from celearn.evidence import bounds
from celearn.evidence.combined import Evidence
from celearn.evidence.least_squares import Fit
from celearn.evidence.model import LinearModel
from celearn.evidence.sufficient_statistics import HeldOutSums
from helpers import reference
from helpers.sub_gaussian import NOISES, SUBSETS

DELTA = 0.1


def missed_by_the_model(noise, error=0.0, runs=40):
    """The share of runs in which any look along the planned order misses. Each value is `error` off its model."""
    misses = 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        truth = SUBSETS.values + error * rng.choice([-1, 1], 15)
        samples = Observations.none(SUBSETS.pairs, None, noise_scale=1)
        model = Evidence(samples, DELTA, "additive", error).model
        missed = False
        for _ in range(12):
            for row in model.fits[0].fit.next_rows(4):
                samples.add(np.array([row]), truth[row] + NOISES[noise](rng, (1, 1)))
            lower, upper, _ = model.confidence_bounds(np.arange(15), DELTA)
            missed |= bool(np.any((truth < lower) | (truth > upper)))
        misses += missed
    return misses / runs


@pytest.mark.parametrize("noise", NOISES)
def test_the_model_covers_at_every_look_unless_weakened(noise, monkeypatch):
    assert missed_by_the_model(noise) <= DELTA
    radius = bounds.design_radius

    def without_the_union(leverages, look, *, delta, **rest):
        if delta > DELTA / 2:
            return radius(leverages, 0, pairs=1, delta=2 * DELTA, scale=1)
        return radius(leverages, look, delta=delta, **rest)  # The test of the residuals stays as it is.

    monkeypatch.setattr(bounds, "design_radius", without_the_union)
    assert missed_by_the_model(noise) > DELTA


def test_a_model_error_of_exactly_eta_is_covered_and_needs_its_whole_term(monkeypatch):
    assert missed_by_the_model("gaussian", error=30) <= DELTA
    monkeypatch.setattr(Fit, "amplification", property(lambda fit: np.ones(len(fit.basis))))
    monkeypatch.setattr(LinearModel, "check_residuals", lambda *_: None)
    assert missed_by_the_model("gaussian", error=30) > DELTA


def held_out_counts(observations):
    if observations.held_out is None:
        return np.zeros(len(observations.pairs))
    return HeldOutSums(*observations.held_out).counts


@pytest.mark.parametrize("seed", [1, 2])
def test_the_order_of_the_fit_does_not_depend_on_the_samples(seed):
    rng = np.random.default_rng(seed)
    bids = []
    for buyer in "ab":
        weights = dict(zip("ABCD", rng.uniform(5, 6, 4), strict=True))
        bids += [(buyer, bundle, sum(map(weights.get, bundle))) for bundle in reference.subsets("ABCD")[1:]]
    market = Market.from_bids(bids)
    result = learn(market.pairs, Noise().oracle(market, rng), noise_scale=1, features="additive", target_loss=1)
    samples = result.observations
    design = Evidence(samples, DELTA, "additive").model.designs[0]
    fitted = (samples.counts - held_out_counts(samples))[design.positions]
    planned = np.zeros(len(fitted))
    while planned.sum() < fitted.sum():
        np.add.at(planned, Fit(design.basis, planned.copy(), planned).next_rows(1), 1)
    assert np.array_equal(planned, fitted)


def test_samples_that_another_run_chose_stay_out_of_the_fit(rng):
    market = Market.from_bids((who, s, 10.0 * len(s)) for who in "ab" for s in reference.subsets("ABC")[1:])
    oracle = Noise().oracle(market, rng)
    task = {"noise_scale": 1, "target_loss": 0.5}
    for features, held_out in ((None, 30), ("additive", 0)):
        first = learn(market.pairs, oracle, features=features, max_queries=30, **task).observations
        before = held_out_counts(first).sum()
        again = learn(market.pairs, oracle, features="additive", resume=first, max_queries=30, **task).observations
        assert held_out_counts(again).sum() - before == held_out


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("scale", [0, 1])
def test_additive_on_gsvm_is_refused_with_the_samples_kept(seed, scale):
    rng = np.random.default_rng(seed)
    market = generators.gsvm(rng)
    with pytest.raises(InputError, match="refute") as caught:
        learn(
            market.pairs,
            Noise(width=2 * scale).oracle(market, rng),
            noise_scale=scale,
            features="additive",
            target_loss=2.5,
        )
    assert caught.value.observations.queries > 0


def test_a_model_that_errs_only_at_the_winning_bundle_is_caught():
    def ask(_, bundle):
        return 10.0 * len(bundle) - 25 * (len(bundle) == 4)

    with pytest.raises(InputError, match="refute"):
        learn(SUBSETS.pairs, ask, noise_scale=0, features="additive", target_loss=1)


def test_a_model_error_above_the_target_is_closed_by_direct_queries(rng):
    bids = [(who, s, 10.0 * len(s) + rng.uniform(-2, 2)) for who in "ab" for s in reference.subsets("ABC")[1:]]
    market = Market.from_bids(bids)
    told = {"noise_scale": 1, "features": "additive", "model_error": 2, "prices": "bundle"}
    result = learn(market.pairs, Noise().oracle(market, rng), target_loss=0.5, **told)
    assert result.converged
    assert reference.um_loss(market, result.allocation, bundle_prices=result.bundle_prices) <= result.certified_loss


@pytest.mark.parametrize("step", [1, 60, 3600, 86400, 30 * 86400])
def test_features_with_a_large_offset_are_right_or_refused(step):
    def features(_buyer, bundle):
        time = 1.7e9 + step * min(bundle)
        return [1, time, time**2]

    truth = Market.from_bids(("a", {k}, 100 - (k - 5) ** 2) for k in range(11))
    try:
        result = learn(
            truth.pairs,
            lambda _, s: 100 - (min(s) - 5) ** 2,
            noise_scale=0,
            features=features,
            only_listed=True,
            target_loss=1,
        )
    except InputError as error:
        assert "large offset" in str(error)
        assert step < 86400
    else:
        assert np.all((result.intervals.lower <= truth.values) & (truth.values <= result.intervals.upper))
        assert result.allocation["a"] == {5}


def test_a_fit_that_restarts_gets_a_smaller_share_of_delta(rng):
    market = Market.from_bids(("a", s, 10.0 * len(s)) for s in reference.subsets("ABC")[1:])
    run = partial(learn, market.pairs, Noise().oracle(market, rng), noise_scale=1, target_loss=1e-3)
    first = run(features="additive", max_queries=12).observations
    assert run(features="additive", resume=first, max_queries=12).observations.fit_restarts == []
    again = run(features="pairwise", resume=first, max_queries=30)
    assert again.observations.fit_restarts == [12]
    unspent = replace(again.observations, fit_restarts=[]).intervals(0.05, features="pairwise")
    assert (again.intervals.upper > unspent.upper).any()
