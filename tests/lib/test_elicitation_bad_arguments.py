"""EA, EAP and their schedules refuse what is no number or no count."""

import math
from math import inf, nan

import numpy as np
import pytest

import celearn
from helpers.bad_numbers import NO_COUNTS, NO_NUMBERS
from noisy_markets import elicitation, noise
from noisy_markets.errors import InputError
from noisy_markets.markets import Market
from noisy_markets.noise import uniform_oracle

TRUTH = Market.from_matrix([[9, 1], [2, 8]])


def exact(positions, _samples):
    return TRUTH.values[positions]


def eap(oracle=exact, **changes):
    task = {"samples": [1000, 4000], "deltas": [0.05, 0.05], "value_range": 12}
    return elicitation.eap(TRUTH.pairs, oracle, **task | changes)


def ea(oracle=exact, **changes):
    return elicitation.ea(np.arange(4), oracle, **{"samples": 9, "delta": 0.1, "value_range": 12} | changes)


@pytest.mark.parametrize("algorithm", [ea, eap])
@pytest.mark.parametrize("mean", [nan, inf, -inf, None, "9", 9j])
def test_an_oracle_must_return_finite_means(algorithm, mean):
    with pytest.raises(InputError, match="NaN or infinite"):
        algorithm(lambda *_: np.array([mean, 1, 2, 8]))


@pytest.mark.parametrize("algorithm", [ea, eap])
def test_the_toolkits_oracle_is_refused_with_a_hint(algorithm):
    with pytest.raises(InputError, match=r"celearn\.Oracle.*`mean`"):
        algorithm(celearn.Noise().oracle(TRUTH, 0))


def test_the_means_of_every_round_are_checked():
    with pytest.raises(InputError, match="NaN or infinite"):
        eap(lambda positions, samples: TRUTH.values[positions] * (1 if samples == 1000 else nan))


@pytest.mark.parametrize("algorithm", [ea, eap])
@pytest.mark.parametrize("radius", [nan, -1.0, None, "1", np.array([1, 1, 1, nan]), np.ones(3)])
def test_a_radius_must_be_a_distance(algorithm, radius):
    with pytest.raises(InputError, match="radius"):
        algorithm(radius=lambda *_, **__: radius)


@pytest.mark.parametrize("bounds", [nan, None, np.array([9, 9, 9, nan]), np.full(4, -inf), np.ones(3)])
def test_a_bound_must_be_a_number(bounds):
    with pytest.raises(InputError, match="bound"):
        eap(bound=lambda *_: bounds)


def test_numbers_of_any_type_give_the_same_run():
    for changes in (
        {"samples": np.array([1e3, 4e3]), "deltas": np.full(2, 0.05, dtype=np.float32)},
        {"budgets": [4.0, inf]},
        {"radius": lambda *_, **__: 1},
        {"bound": lambda *_: [8, 2, 1, 9]},
    ):
        assert list(eap(**changes).active) == [0, 3]
    assert list(eap(bound=lambda *_: inf).active) == [0, 1, 2, 3]


@pytest.mark.parametrize("bad", NO_COUNTS, ids=lambda bad: str(bad)[:9])
def test_counts_must_be_whole(bad):
    for name, mistake in (
        ("samples", lambda: ea(samples=bad)),
        ("samples", lambda: eap(samples=[1, bad])),
        ("samples", lambda: eap(samples=bad, deltas=[0.1])),
        ("samples", lambda: elicitation.schedule(bad)),
        ("samples", lambda: uniform_oracle(TRUTH, 2, 0)(np.arange(4), bad)),
        ("pairs", lambda: elicitation.hoeffding_samples(1, pairs=bad, delta=0.1, value_range=12)),
    ):
        with pytest.raises(InputError, match=name):
            mistake()


@pytest.mark.parametrize("bad", NO_NUMBERS)
def test_amounts_must_be_numbers(bad):
    for name, mistake in (
        ("delta", lambda: ea(delta=bad)),
        ("delta", lambda: eap(deltas=[0.05, bad])),
        ("epsilon", lambda: eap(epsilon=bad)),
        ("value_range", lambda: eap(value_range=bad)),
        ("budgets", lambda: eap(budgets=[bad, None])),
        ("budgets", lambda: elicitation.prune(TRUTH, np.arange(4), 1.0, budget=bad)),
        ("error", lambda: elicitation.prune(TRUTH, np.arange(4), bad)),
        ("multiples", lambda: elicitation.schedule(100, [1, bad])),
        ("epsilon", lambda: elicitation.hoeffding_samples(bad, pairs=4, delta=0.1, value_range=12)),
        ("samples", lambda: elicitation.hoeffding_radius(bad, pairs=4, delta=0.1, value_range=12)),
        ("width", lambda: uniform_oracle(TRUTH, bad, 0)),
        ("width", lambda: celearn.Noise(width=bad)),
        ("rng", lambda: uniform_oracle(TRUTH, 2, [bad, -1])),
    ):
        with pytest.raises(InputError, match=name):
            mistake()


def test_other_mistakes_are_named():
    negative = Market(TRUTH.pairs, -TRUTH.values)
    for message, mistake in (
        ("budgets", lambda: eap(budgets=[2.5, None])),
        ("estimate", lambda: elicitation.prune(Market(TRUTH.pairs, np.array([nan, 1, 2, 8])), np.arange(4), 1.0)),
        ("positions", lambda: elicitation.prune(TRUTH, np.arange(4.0), 1.0)),
        ("max_value", lambda: celearn.Noise().value_range(TRUTH, max_value=nan)),
        ("a Market is needed", lambda: celearn.Noise().oracle([[9, 1]], 0)),
        ("negative", lambda: celearn.Noise("two_point").oracle(negative, 0)),
    ):
        with pytest.raises(InputError, match=message):
            mistake()


def test_ordinary_mistakes_in_elicitation_are_refused():
    market = Market.from_matrix([[9, 1], [2, 8]])
    oracle, task = noise.uniform_oracle(market, 2, 0), {"samples": [1000, 4000], "deltas": [0.05] * 2}
    assert list(elicitation.eap(market.pairs, oracle, value_range=12, budgets=[math.inf] * 2, **task).active) == [0, 3]
    for message, mistake in {
        "no bound": lambda: elicitation.prune(market, np.arange(4), 1.0, bound="relax"),
        "one number above 0": lambda: elicitation.eap(market.pairs, oracle, value_range=(-1, 11), **task),
        "above 0": lambda: elicitation.hoeffding_samples(0.1, pairs=4, delta=0.1, value_range=-12),
        "one mean for each": lambda: elicitation.eap(market.pairs, lambda *_: 5.0, value_range=12, **task),
        "array of positions": lambda: elicitation.ea(market.pairs, oracle, samples=9, delta=0.1, value_range=12),
    }.items():
        with pytest.raises(InputError, match=message):
            mistake()
