"""EA and EAP on users' oracles."""

import math

import numpy as np
import pytest

from celearn import InputError, Noise, Oracle, ea, eap, generators
from noisy_markets.elicitation import hoeffding_radius

SCHEDULE = {"samples": [2000, 8000, 32000], "deltas": [0.02, 0.03, 0.05], "value_range": (-1, 11)}


def test_ea_averages_a_plain_function():
    def ask(buyer, bundle, n):
        return [len(buyer) + len(bundle) + (-1) ** k for k in range(n)]

    estimate = ea([("a", {"A"}), ("bb", {"A", "B"})], ask, samples=50, delta=0.1, value_range=(0, 5))
    assert list(estimate.market.values) == [2, 4]
    assert estimate.queries == 100
    assert estimate.epsilon == pytest.approx(5 * math.sqrt(math.log(40) / 100))
    assert estimate.certified_loss <= 2 * estimate.epsilon
    assert estimate.floor == 0


def test_eap_reports_what_it_asked(rng):
    market = generators.uniform(rng)
    asked = []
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
