"""`learn` reaches its target with few samples, and refuses bad settings."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from celearn import InputError, Noise, Observations, Oracle, generators, learn
from celearn.side_constraints.rewrite import ONLY_LISTED
from helpers import reference
from helpers.any_market import ANY, lost_welfare
from helpers.learner_task import PAIRS, TASK, Buyers
from helpers.reference import markets, no_linear_equilibrium
from helpers.sub_gaussian import SUBSETS
from noisy_markets.elicitation import hoeffding_samples

DELTA = 0.1
FLAT = {
    (who, frozenset([room])): 300.0 + 40 * ((i * j + i) % 4) + j
    for i, who in enumerate("xyz")
    for j, room in enumerate("ABC")
}


def test_a_plain_function_and_every_sample_kept():
    result = learn(PAIRS, ask := Buyers(), **TASK)
    assert result.converged
    assert result.allocation == {"north": {"A", "B"}, "south": set()}
    assert result.certified_loss <= 0.5
    assert result.queries == ask.answers
    logs = [np.concatenate([answers for who, answers in ask.log if who == buyer]) for buyer, _ in PAIRS]
    positions = np.repeat([0, 1], [len(log) for log in logs])
    at_once = Observations.from_answers(result.observations.pairs, (0, 20), positions, np.concatenate(logs))
    assert result.observations.intervals(0.05).upper == pytest.approx(at_once.intervals(0.05).upper, abs=1e-10)


@pytest.mark.slow
@given(markets() | markets(unit_demand=True))
@settings(max_examples=60)
def test_the_learner_reaches_its_target_on_any_market(market):
    oracle = Noise().oracle(market, np.random.default_rng(0))
    result = learn(market.pairs, oracle, value_range=(-1, 10), target_loss=0.2, delta=0.001)
    assert result.converged
    assert (
        result.floor - 1e-9
        <= reference.um_loss(market, result.allocation, result.prices)
        <= result.certified_loss + 1e-9
    )
    assert result.certified_loss <= result.floor + 0.2


def test_the_learner_stops_without_a_linear_equilibrium_and_says_what_is_unavoidable(rng):
    market = no_linear_equilibrium()
    result = learn(market.pairs, Noise().oracle(market, rng), value_range=(0, 20), target_loss=0.1)
    assert result.converged
    least_loss = 10 - max(result.values.values()) / 2  # Each of the winner's two goods costs half its estimate.
    assert least_loss - 0.1 <= result.floor <= least_loss <= result.certified_loss


@pytest.mark.parametrize(
    ("model", "top", "ratio"), [("gsvm", 400, 3000), pytest.param("lsvm", 500, 10_000, marks=pytest.mark.slow)]
)
def test_the_learner_needs_thousands_of_times_fewer_queries_than_ea(rng, model, top, ratio):
    market = getattr(generators, model)(rng)
    value_range = Noise().value_range(market, top)
    result = learn(market.pairs, Noise().oracle(market, rng), value_range=value_range, target_loss=2.5, delta=0.1)
    assert result.converged
    samples = hoeffding_samples(1.25, pairs=len(market.pairs), delta=0.1, value_range=value_range[1] - value_range[0])
    assert ratio * result.queries <= len(market.pairs) * samples


@pytest.mark.parametrize(
    "change",
    [{"target_loss": 0}, {"target_loss": math.nan}, {"delta": 1}, {"value_range": (2, 2)}, {"max_queries": -1}],
)
def test_bad_settings_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change)).replace("_", ".")):
        learn(PAIRS, Buyers(), **TASK | change)


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize(
    "ask", [lambda buyer, bundle: FLAT[buyer, bundle], lambda buyer, bundle, _: FLAT[buyer, bundle]]
)
def test_three_flatmates_answer_nine_queries(prices, ask):
    assert learn(list(FLAT), ask, noise_scale=0, target_loss=1, max_queries=0).forecast_queries == 9
    result = learn(list(FLAT), ask, noise_scale=0, target_loss=1, prices=prices)
    assert (result.converged, result.queries, result.delta) == (True, 9, 0)
    about_noise, about_bundles = result.assumptions
    assert "is exact" in about_noise
    assert about_bundles == ONLY_LISTED
    assert result.certified_loss <= 1e-9


@pytest.mark.parametrize(("features", "most"), [(None, 8000), ("pairwise", 1000), ("own", 300)])
def test_gsvm_takes_few_samples(rng, features, most):
    def own(buyer, bundle):
        return [(str(good) in bundle) * (1 + 0.2 * (len(bundle) - 1)) for good in range(12 if buyer == "6" else 18)]

    market = generators.gsvm(rng)
    told = {"noise_scale": 1, "features": own if features == "own" else features, "prices": "bundle", "delta": DELTA}
    result = learn(market.pairs, Noise().oracle(market, rng), target_loss=2.5, **told)
    assert result.converged
    assert result.queries <= most
    assert np.all((result.intervals.lower <= market.values) & (market.values <= result.intervals.upper))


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
        ({"prices": "balanced"}, "'balanced'.*linear or bundle"),
        ({"time_limit": 0}, "time limit"),
    ],
)
def test_bad_assumptions_are_refused_before_any_query(change, message):
    with pytest.raises(InputError, match=message):
        learn(SUBSETS.pairs, Oracle(lambda *_: pytest.fail("asked")), **{"noise_scale": 1, "target_loss": 1} | change)


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@given(market=ANY, told=st.sampled_from([{"value_range": (-1, 10)}, {"noise_scale": 1}]))
@settings(max_examples=40)
def test_converged_means_a_good_allocation(prices, market, told):
    oracle = Noise().oracle(market, np.random.default_rng(0))
    result = learn(market.pairs, oracle, target_loss=0.3, delta=0.001, prices=prices, **told)
    assert result.converged
    assert (
        reference.um_loss(market, result.allocation, result.prices, result.bundle_prices)
        <= result.certified_loss + 1e-9
    )
    assert lost_welfare(market, result.allocation) - 1e-9 <= result.welfare_gap <= 0.3 * len(result.allocation)
    assert result.certified_loss <= (0.3 if prices == "bundle" else result.floor + 0.3)


def test_a_bid_at_its_reserve_is_learned_like_any_other():
    result = learn([("a", {"A"})], lambda *_: 5, reserve=5, value_range=(0, 6), bias=0.01, target_loss=0.5)
    assert "is met" in result.reason
    assert result.allocation == {"a": {"A"}}


def test_a_total_does_not_carry_over_through_the_pairs_of_an_earlier_run():
    def payments(pairs, **side_constraints):
        result = learn(pairs, lambda *pair: FLAT[pair], noise_scale=0, target_loss=1, **side_constraints)
        return result.payments, result.observations.pairs

    with_total, earlier_pairs = payments(list(FLAT), total=900)
    without_total, _ = payments(list(FLAT), place_all=True)
    assert sum(with_total.values()) == pytest.approx(900)
    assert sum(without_total.values()) != pytest.approx(900)
    assert payments(earlier_pairs)[0] == without_total
    assert sum(payments(earlier_pairs, total=600)[0].values()) == pytest.approx(600)
