"""Bounds from a model of features: they cover, fail when weakened, and are refuted when wrong."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Observations, generators, learn
from celearn.evidence import bounds
from celearn.evidence.combined import Evidence
from celearn.evidence.least_squares import Fit
from helpers import reference
from helpers.sub_gaussian import NOISES, SUBSETS

DELTA = 0.1


def missed_by_the_model(noise, error=0.0, runs=40):
    """Likewise along the greedy order. Every value is off its model by exactly `error`."""
    misses = 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        truth = SUBSETS.values + error * rng.choice([-1, 1], 15)
        evidence, missed = (
            Evidence(answers := Observations.none(SUBSETS.pairs, None, 1), DELTA, "additive", error),
            False,
        )
        model = evidence.sources[-1]
        for _ in range(12):
            for row in model.latest[0].fit.next_rows(4):
                answers.add(np.array([row]), truth[row] + NOISES[noise](rng, (1, 1)))
            lower, upper, _ = model.ends(np.arange(15), DELTA)
            missed |= bool(np.any((truth < lower) | (truth > upper)))
        misses += missed
    return misses / runs


@pytest.mark.parametrize("noise", NOISES)
def test_the_model_covers_at_every_look_unless_weakened(noise, monkeypatch):
    assert missed_by_the_model(noise) <= DELTA
    radius = bounds.design_radius

    def without_the_union(leverages, look, *, delta, **rest):
        return (
            radius(leverages, 0, pairs=1, delta=2 * DELTA, scale=1)
            if delta > DELTA / 2
            else radius(leverages, look, delta=delta, **rest)
        )

    monkeypatch.setattr(bounds, "design_radius", without_the_union)
    assert missed_by_the_model(noise) > DELTA


def test_a_model_error_of_exactly_eta_is_covered_and_needs_its_whole_term(monkeypatch):
    assert missed_by_the_model("gaussian", error=30) <= DELTA
    monkeypatch.setattr(Fit, "amplification", property(lambda fit: np.ones(len(fit.basis))))
    monkeypatch.setattr("celearn.evidence.model.LinearModel._refute", lambda *_: None)
    assert missed_by_the_model("gaussian", error=30) > DELTA


def test_the_order_of_the_fit_does_not_depend_on_the_answers():
    orders = []
    for seed in (1, 2):
        rng = np.random.default_rng(seed)
        bids = [
            (who, s, sum(w[ord(g) - 65] for g in s))
            for who in "ab"
            for w in [rng.uniform(5, 6, 4)]
            for s in reference.subsets("ABCD")[1:]
        ]
        market = Market.from_bids(bids)
        answers = learn(
            market.pairs, Noise().oracle(market, rng), noise_scale=1, features="additive", target_loss=1
        ).observations
        fitted = (answers.counts - answers.held_out[0])[:15]
        basis = Evidence(answers, DELTA, "additive").sources[-1].bases[0]
        counts = np.zeros(15)
        while counts.sum() < fitted.sum():
            np.add.at(counts, Fit(basis, counts.copy(), counts).next_rows(1), 1)
        orders.append(np.array_equal(counts, fitted))
    assert orders == [True, True]


def test_answers_that_another_run_chose_stay_out_of_the_fit(rng):
    market = Market.from_bids((who, s, 10.0 * len(s)) for who in "ab" for s in reference.subsets("ABC")[1:])
    oracle, task = Noise().oracle(market, rng), {"noise_scale": 1, "target_loss": 0.5}
    for features, held_out in ((None, 30), ("additive", 0)):
        first = learn(market.pairs, oracle, features=features, max_queries=30, **task).observations
        before = 0 if first.held_out is None else first.held_out[0].sum()
        again = learn(market.pairs, oracle, features="additive", resume=first, max_queries=30, **task).observations
        assert again.held_out[0].sum() - before == held_out


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", [0, 1])
def test_additive_on_gsvm_is_refused_with_the_answers_kept(seed, scale):
    market = generators.gsvm(rng := np.random.default_rng(seed))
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


def test_a_model_error_above_the_target_is_closed_by_direct_questions(rng):
    bids = [(who, s, 10.0 * len(s) + rng.uniform(-2, 2)) for who in "ab" for s in reference.subsets("ABC")[1:]]
    market = Market.from_bids(bids)
    told = {"noise_scale": 1, "features": "additive", "model_error": 2, "prices": "bundle"}
    result = learn(market.pairs, Noise().oracle(market, rng), target_loss=0.5, **told)
    assert result.converged
    assert reference.um_loss(market, result.allocation, bundle_prices=result.bundle_prices) <= result.certified_loss


@pytest.mark.parametrize("limit", [[], ["--time-limit", 1e-9]])
def test_a_model_that_values_an_unlisted_bundle_is_refused(cli, file, limit):
    """By the model, a would gain 10 from taking both goods."""
    text, flags = "buyer,bundle,value\na,A,10\na,B,10\n", ["--noise-scale", 0, "--features", "additive"]
    refused = cli("certify", file(text), *flags, *limit)
    assert (refused.status, refused.out, "--only-listed" in refused.err) == (2, "", True)
    stated = cli("certify", file(text), *flags, "--only-listed", "--json").json
    assert "only the listed bundles can be won" in stated["assumptions"]
    assert cli("certify", file(text + "a,A+B,\n"), *flags, "--json").json["allocation"] == {"a": ["A", "B"]}


@pytest.mark.parametrize("features", ["additive", "pairwise", lambda _, bundle: [len(bundle)]])
def test_python_refuses_such_a_model_before_it_asks(features):
    pairs, task = [("a", {"A"}), ("a", {"B"})], {"noise_scale": 0, "features": features, "target_loss": 1}
    with pytest.raises(InputError, match="only_listed=True"):
        learn(pairs, lambda *_: pytest.fail("asked"), **task)
    answers = learn(pairs, lambda *_: 10, only_listed=True, **task).observations
    with pytest.raises(InputError, match="only_listed=True"):
        answers.intervals(0.05, features=features)
    assert answers.intervals(0.05, features=features, only_listed=True).bounded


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


def test_too_many_features_are_refused_at_the_first_bundle():
    calls = []

    def features(_buyer, bundle):
        calls.append(bundle)
        return np.ones(2**17)

    pairs = [("a", bundle) for bundle in reference.subsets("ABCDEFGHIJK")[1:]]
    with pytest.raises(InputError, match="2,047 bundles times 131,072 features is more than the limit"):
        learn(pairs, lambda *_: pytest.fail("asked"), noise_scale=0, features=features, target_loss=1)
    assert len(calls) == 1


def test_a_fit_that_restarts_gets_a_smaller_share_of_delta(rng):
    market = Market.from_bids(("a", s, 10.0 * len(s)) for s in reference.subsets("ABC")[1:])
    run = partial(learn, market.pairs, Noise().oracle(market, rng), noise_scale=1, target_loss=1e-3)
    first = run(features="additive", max_queries=12).observations
    assert run(features="additive", resume=first, max_queries=12).observations.fit_restarts == []
    again = run(features="pairwise", resume=first, max_queries=30)
    assert again.observations.fit_restarts == [12]
    unspent = replace(again.observations, fit_restarts=[]).intervals(0.05, features="pairwise")
    assert (again.intervals.upper > unspent.upper).any()
