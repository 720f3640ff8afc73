import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.stats import ks_2samp

from celearn import InputError, Market, Noise, Oracle, ea, eap, generators
from helpers import reference
from helpers.reference import markets
from noisy_markets.elicitation import BOUNDS, hoeffding_radius, hoeffding_samples, prune, schedule

SCHEDULE = {"samples": [2000, 8000, 32000], "deltas": [0.02, 0.03, 0.05], "value_range": (-1, 11)}


def test_hoeffding_gives_the_papers_gsvm_cost():
    samples = hoeffding_samples(1.25, pairs=4480, delta=0.1, value_range=402)
    assert round(4480 * samples / 1e6) == 2642
    radii = [hoeffding_radius(t, pairs=4480, delta=0.1, value_range=402) for t in (samples, samples - 1)]
    assert radii[0] <= 1.25 < radii[1]


def test_ea_averages_a_plain_function():
    def ask(buyer, bundle, n):
        return [len(buyer) + len(bundle) + (-1) ** k for k in range(n)]

    estimate = ea([("a", {"A"}), ("bb", {"A", "B"})], ask, samples=50, delta=0.1, value_range=(0, 5))
    assert list(estimate.market.values) == [2, 4]
    assert estimate.queries == 100
    assert estimate.epsilon == pytest.approx(5 * math.sqrt(math.log(40) / 100))
    assert estimate.certified_loss <= 2 * estimate.epsilon
    assert estimate.floor == 0


@pytest.mark.parametrize("bound", BOUNDS)
@given(market=markets() | markets(unit_demand=True), seed=st.integers(0, 1000), epsilon=st.sampled_from([0.01, 0.3]))
def test_no_optimal_pair_is_pruned_while_the_intervals_hold(bound, market, seed, epsilon):
    """Lemma 3, over shrinking radii, with errors at the very ends and stale estimates of pruned pairs."""
    rng, bids = np.random.default_rng(seed), list(market.bids())
    best = reference.welfare(bids)
    optimal = {k for k, (b, s, v) in enumerate(bids) if v + reference.submarket(market, b, s) >= best - 1e-12}
    active, values = np.arange(len(bids)), market.values.copy()
    for radius in (epsilon, epsilon / 10, epsilon / 100):
        values[active] = (market.values + rng.choice([-radius, radius], len(bids)) * (market.pairs.sizes > 0))[active]
        active = prune(Market(market.pairs, values), active, radius, bound, None)
        assert optimal <= set(active)


@given(markets(negative=True))
def test_exact_pruning_is_the_papers_criterion(market):
    margin = 2 * 0.1234 * len(market.pairs.buyers)
    best = reference.welfare(list(market.bids()))
    expected = [
        k for k, (b, s, v) in enumerate(market.bids()) if v + reference.submarket(market, b, s) + margin >= best
    ]
    assert list(prune(market, np.arange(len(market.pairs)), 0.1234, "exact", None)) == expected


def test_bounds_and_budgets_prune_in_order(rng):
    market = generators.gsvm(rng)

    def left(bound, budget):
        return set(prune(market, np.arange(4480), 1.0, bound, budget))

    assert left("exact", None) == left("two-pass", None) < left("two-pass", 30) < left("relaxed", None)
    assert left("two-pass", 0) == left("relaxed", None)
    assert len(left("relaxed", None) - left("two-pass", 30)) <= 30
    assert 4480 - 10 <= len(left("exact", 10)) < 4480
    assert len(left(lambda _, positions: np.full(len(positions), np.inf), None)) == 4480


def test_eap_reports_what_it_asked(rng):
    market, asked = generators.uniform(rng), []
    simulated = Noise().oracle(market, rng)

    def draw(positions, n):
        asked.append(len(positions) * n)
        return simulated.draw(positions, n)

    estimate = eap(market.pairs, Oracle(draw), **SCHEDULE)
    first, _, last = estimate.trace
    assert estimate.queries == sum(asked)
    assert estimate.kept_queries == sum(SCHEDULE["samples"][k] for k in estimate.rounds)
    assert first.active == 25 > last.active == len(estimate.active)
    assert last.epsilon == estimate.epsilon == hoeffding_radius(32000, pairs=last.active, delta=0.05, value_range=12)
    assert list(estimate.radii) == [estimate.trace[k].epsilon for k in estimate.rounds]
    assert estimate.delta == pytest.approx(0.1)
    assert np.all(abs(estimate.market.values - market.values) <= estimate.radii)


def test_eap_stops_at_its_target_and_its_certificate_covers_every_scheduled_round(rng):
    market = generators.uniform(rng)
    estimate = eap(market.pairs, Noise().oracle(market, rng), epsilon=0.3, **SCHEDULE)
    assert len(estimate.trace) == 2
    assert estimate.delta == pytest.approx(0.05)
    assert estimate.outcome.delta == pytest.approx(0.1)


def test_the_published_radius_counts_pruned_pairs_once(rng):
    market = generators.uniform(rng)
    last = eap(market.pairs, Noise().oracle(market, rng), radius="hoeffding-published", **SCHEDULE).trace[-1]
    assert last.epsilon == pytest.approx(12 * math.sqrt(math.log((50 - (25 - last.active)) / 0.05) / 64000))


def test_the_betting_radius_is_tighter_and_still_covers(rng):
    market = generators.uniform(rng)
    plain, betting = (
        eap(market.pairs, Noise().oracle(market, rng), radius=r, **SCHEDULE) for r in ("hoeffding", "betting")
    )
    assert betting.epsilon < plain.epsilon / 4
    assert np.all(abs(betting.market.values - market.values) <= betting.radii)


@pytest.mark.parametrize(
    "change",
    [
        {"samples": [3, 2, 1]},
        {"samples": [1, 2]},
        {"deltas": [0.5] * 3},
        {"bound": "x"},
        {"radius": "x"},
        {"budgets": [-1] * 3},
    ],
)
def test_bad_schedules_are_refused(rng, change):
    market = generators.uniform(rng)
    with pytest.raises(InputError, match=next(iter(change)).rstrip("s")):
        eap(market.pairs, Noise().oracle(market, rng), **SCHEDULE | change)


@pytest.mark.parametrize("kind", ["uniform", "bundle_size", "two_point"])
def test_direct_means_are_distributed_as_literal_ones(rng, kind):
    market = Market.from_bids([(k, {"A", "B", "C"}, 4.0) for k in range(4000)])
    oracle, positions = Noise(kind).oracle(market, rng, max_value=10), np.arange(4000)
    answers = oracle.draw(positions, 1000)
    low, high = Noise(kind).value_range(market, 10)
    assert low <= answers.min() < answers.max() <= high
    assert answers.var() == pytest.approx({"uniform": 1 / 3, "bundle_size": 3, "two_point": 24}[kind], rel=0.01)
    assert ks_2samp(answers.mean(axis=1).round(9), oracle.mean(positions, 1000).round(9)).pvalue > 0.01


def test_small_or_literal_samples_are_drawn_one_by_one():
    market, both = Market.from_matrix([[1.0, 2.0]]), np.arange(2)
    for count, literal in (999, False), (5000, True):
        first, second = (Noise().oracle(market, np.random.default_rng(1), literal=literal) for _ in range(2))
        assert first.mean(both, count) == pytest.approx(second.draw(both, count).mean(axis=1), abs=1e-12)


def test_the_papers_schedule():
    assert schedule(1001) == [250, 500, 1001, 2002]
    assert schedule(1) == [1, 2, 3, 4]


@pytest.mark.parametrize("bits", [np.random.MT19937, np.random.PCG64])
def test_answers_are_uniform_whatever_the_kind_of_generator(bits):
    oracle = Noise(width=2).oracle(Market.from_matrix([[5]]), np.random.Generator(bits(0)))
    assert oracle.draw(np.array([0]), 20_000).var() == pytest.approx(1 / 3, rel=0.05)
