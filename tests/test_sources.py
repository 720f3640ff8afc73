"""A noise scale, stated bounds and features: each covers, fails when weakened, and is refuted when wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Observations, Oracle, generators, learn, read_observations
from celearn.evidence import bounds
from celearn.evidence.combined import ONLY_LISTED, Evidence
from celearn.evidence.least_squares import Fit, orthonormal
from helpers import reference

DELTA = 0.1
NOISES = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "at the edge": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
}
SUBSETS = Market.from_bids(("a", bundle, 10.0 * len(bundle)) for bundle in reference.subsets("ABCD")[1:])
FLAT = {
    (who, frozenset([room])): 300.0 + 40 * ((i * j + i) % 4) + j
    for i, who in enumerate("xyz")
    for j, room in enumerate("ABC")
}


def missed_by_a_stopper(noise):
    """The share of runs with any look that misses: what the worst rule for stopping achieves."""
    counts = np.arange(1.0, 2001)
    means = NOISES[noise](np.random.default_rng(0), (1000, len(counts))).cumsum(axis=1) / counts
    return (np.abs(means) > bounds.mixture_radius(counts, pairs=1, delta=DELTA, scale=1)).any(axis=1).mean()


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
def test_the_scale_covers_at_every_look_unless_weakened(noise, monkeypatch):
    assert missed_by_a_stopper(noise) <= DELTA
    fixed_sample = math.sqrt(2 * math.log(2 / DELTA))
    monkeypatch.setattr(bounds, "mixture_radius", lambda counts, **_: fixed_sample / np.sqrt(counts))
    assert missed_by_a_stopper(noise) > DELTA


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


def test_the_fit_is_least_squares_and_knows_its_span(rng):
    features, counts = rng.random((30, 5)) * [1, 1e6, 1e-6, 1, 1], np.append(rng.integers(1, 4, 9), np.zeros(21))
    features[:, 4] = features[:, 0] + features[:, 3]
    fit, means = Fit(orthonormal(features)[0], counts, means := rng.random(30)), means[:9]
    plain, weights = features[:, :4] / [1, 1e6, 1e-6, 1], np.sqrt(counts[:9])
    design = plain[:9] * weights[:, None]
    assert fit.values == pytest.approx(plain @ np.linalg.lstsq(design, means * weights)[0])
    assert fit.leverages == pytest.approx(np.diag(plain @ np.linalg.inv(design.T @ design) @ plain.T))
    assert list(replace(fit, counts=np.arange(30) < 3).outside) == [False] * 3 + [True] * 27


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


def test_range_and_scale_share_delta(rng):
    positions, answers = np.zeros(40, dtype=int), rng.uniform(4, 6, 40)
    ranged = Observations.from_answers(Market.from_matrix([[5, 5]]).pairs, (0, 10), positions, answers)
    both, scaled = replace(ranged, noise_scale=1), replace(ranged, value_range=None, noise_scale=1)
    assert both.intervals(0.1).upper == pytest.approx(
        np.minimum(ranged.intervals(0.05).upper, scaled.intervals(0.05).upper)
    )
    assert list(scaled.intervals(0.1).upper == math.inf) == [False, True]


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize(
    "ask", [lambda buyer, bundle: FLAT[buyer, bundle], lambda buyer, bundle, _: FLAT[buyer, bundle]]
)
def test_three_flatmates_answer_nine_questions(prices, ask):
    assert learn(list(FLAT), ask, noise_scale=0, target_loss=1, max_queries=0).forecast_queries == 9
    result = learn(list(FLAT), ask, noise_scale=0, target_loss=1, prices=prices)
    assert (result.converged, result.queries, result.delta, result.assumptions) == (
        True,
        9,
        0,
        ("every answer is exact", ONLY_LISTED),
    )
    assert result.certified_loss <= 1e-9


@pytest.mark.parametrize(("scale", "deviation"), [(1, 5), (0, 0.001)])
def test_repeated_answers_refute_a_scale(rng, scale, deviation):
    answers = Observations.from_answers(SUBSETS.pairs, None, np.repeat(np.arange(15), 3), rng.normal(50, deviation, 45))
    with pytest.raises(InputError, match="refutes the noise scale"):
        replace(answers, noise_scale=scale).intervals(DELTA)
    assert replace(answers, noise_scale=deviation).intervals(DELTA).bounded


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


@pytest.mark.parametrize(("features", "most"), [(None, 8000), ("pairwise", 1000), ("own", 300)])
def test_gsvm_takes_few_answers(rng, features, most):
    def own(buyer, bundle):
        return [(str(good) in bundle) * (1 + 0.2 * (len(bundle) - 1)) for good in range(12 if buyer == "6" else 18)]

    market = generators.gsvm(rng)
    told = {"noise_scale": 1, "features": own if features == "own" else features, "prices": "bundle", "delta": DELTA}
    result = learn(market.pairs, Noise().oracle(market, rng), target_loss=2.5, **told)
    assert result.converged
    assert result.queries <= most
    assert np.all((result.intervals.lower <= market.values) & (market.values <= result.intervals.upper))


def test_a_model_error_above_the_target_is_closed_by_direct_questions(rng):
    bids = [(who, s, 10.0 * len(s) + rng.uniform(-2, 2)) for who in "ab" for s in reference.subsets("ABC")[1:]]
    market = Market.from_bids(bids)
    told = {"noise_scale": 1, "features": "additive", "model_error": 2, "prices": "bundle"}
    result = learn(market.pairs, Noise().oracle(market, rng), target_loss=0.5, **told)
    assert result.converged
    assert reference.um_loss(market, result.allocation, bundle_prices=result.bundle_prices) <= result.certified_loss


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"noise_scale": None}, "value_range or noise_scale"),
        ({"noise_scale": -1}, "noise scale"),
        ({"noise_scale": math.nan}, "noise scale"),
        ({"features": "cubic"}, "no features"),
        ({"features": lambda _, bundle: [1] * len(bundle)}, "one length"),
        ({"features": lambda *_: [math.nan]}, "finite"),
        ({"model_error": 1}, "needs features"),
        ({"prices": "vcg"}, "linear"),
        ({"time_limit": 0}, "time limit"),
    ],
)
def test_bad_knowledge_is_refused_before_any_question(change, message):
    with pytest.raises(InputError, match=message):
        learn(SUBSETS.pairs, Oracle(lambda *_: pytest.fail("asked")), **{"noise_scale": 1, "target_loss": 1} | change)


def test_stated_bounds_intersect_hold_for_certain_and_can_be_refuted(file):
    stated = file("buyer,bundle,low,high\na,A,400,450\nb,A,100,200\na,A,420,470\n", "stated")
    intervals = read_observations(stated).intervals(DELTA)
    assert (list(intervals.lower), list(intervals.upper), intervals.delta) == ([420, 100], [450, 200], 0)
    with pytest.raises(InputError, match=r"line 3.*drop the wrong statement"):
        read_observations(file("buyer,bundle,low,high\na,A,400,450\na,A,460,470\n"))
    with pytest.raises(InputError, match="refute"):
        read_observations([stated, file("buyer,bundle,value\na,A,300\n")], noise_scale=1).intervals(DELTA)


def test_the_forecast_is_of_the_right_size(rng):
    market, task = Market.from_matrix([[5.0, 1], [4.8, 1.1]]), {"noise_scale": 1, "target_loss": 0.02}
    early = learn(market.pairs, oracle := Noise().oracle(market, rng), max_queries=1500, **task)
    needed = learn(market.pairs, oracle, resume=early.observations, **task).queries - early.queries
    assert needed / 3 < early.forecast_queries < 3 * needed


def test_a_batch_ends_once_the_target_is_met(monkeypatch):
    def queries():
        market = Market.from_matrix([[5.0], [4.0]])
        oracles = (Noise().oracle(market, np.random.default_rng(seed)) for seed in range(20))
        return sum(learn(market.pairs, oracle, value_range=(0, 10), target_loss=0.5).queries for oracle in oracles)

    cut_short = queries()
    monkeypatch.setattr("celearn.elicitation.asking._pieces", lambda questions, *_, **__: [questions])
    assert cut_short < queries()
