"""The scores of EAP's outcomes in the true market."""

import itertools

import numpy as np
import pytest

from experiments.backends import backend
from experiments.estimates import Simulation, estimate, stored_runs
from experiments.markets import NumberedMarket
from experiments.own_variants import OwnBound
from noisy_markets.markets import Market, from_valuations
from noisy_markets.welfare import solver_for
from paper.eap import run_eap
from paper.eap_equilibria import score


def scored(market, rules, *, bound="exact", noise="uniform", epsilon=0.5, width=2, number=0):
    """One run's stored estimate, and its outcome under each rule."""
    group = [NumberedMarket(number, {}, width, market)]
    simulation = Simulation(seed=0, delta=0.1, literal_draws=False, max_value=10, schedule=[0.25, 1, 2], noise=noise)
    record = estimate(group, [epsilon], simulation, lambda *run: run_eap(*run, simulation=simulation, bound=bound))
    [stored] = stored_runs(group, record)
    return stored, list(score(stored, solver_for(market).allocation, rules, [False], backend(needs_toolkit=False)))


def test_a_price_on_an_unsold_good_counts_as_a_loss(mine):
    _, [outcome] = scored(Market.from_matrix([[9, 5, 5]]), [mine("dear")])
    assert (outcome.row["um_loss"], outcome.row["certified_loss"], outcome.row["linear"]) == (14, 14, True)


@pytest.mark.parametrize("name", ["halved", "hopeless"])
def test_the_scores_are_those_of_brute_force(mine, rng, name):
    """At the fine ε, half a bound prunes winners. At the coarse one, the estimated optimum is often wrong."""
    lost = []
    wrong = []
    for number in range(30):
        values = rng.uniform(0, 10, (3, 3))
        epsilon = 0.3 if number % 2 == 0 else 6
        run = {"bound": OwnBound(mine(name)), "noise": "two_point", "epsilon": epsilon, "number": number}
        stored, [outcome] = scored(Market.from_matrix(values), ["min"], **run)
        best = max(itertools.permutations(range(3)), key=lambda goods: values[range(3), goods].sum())
        held = [values.flat[position] if position >= 0 else 0 for position in outcome.allocation]
        paid = [outcome.prices[position % 3] if position >= 0 else 0 for position in outcome.allocation]
        gains = np.maximum((values - outcome.prices).max(axis=1), 0) - np.subtract(held, paid)
        survivors = np.flatnonzero(stored.rounds == 2)
        assert outcome.row["welfare_loss"] == pytest.approx(values[range(3), best].sum() - sum(held), abs=1e-9)
        assert outcome.row["um_loss"] == pytest.approx(gains.max(), abs=1e-9)
        assert outcome.row["wrongly_pruned"] == len({3 * buyer + best[buyer] for buyer in range(3)} - set(survivors))
        lost.append(outcome.row["welfare_loss"])
        wrong.append(outcome.row["wrongly_pruned"])
    assert max(lost) > 0.1
    assert max(wrong) > 0


@pytest.mark.parametrize(
    "noise",
    [
        "uniform",
        *(pytest.param(noise, marks=pytest.mark.slow) for noise in ("gaussian", "bundle_size", "two_point", "coin")),
    ],
)
def test_the_certified_loss_holds_under_each_noise_and_certified_prices_make_it_least(mine, rng, noise):
    """The noise is as wide as the values' range, so that the radii are not far from what is needed."""
    noise = mine(noise) if noise == "coin" else noise
    bundles = [(0,), (1,), (2,), (0, 1), (1, 2), (0, 1, 2)]
    rules = ["certified", "total-slack", "balanced", "min", "max"]
    failures = 0
    for number in range(20):
        market = from_valuations([dict(zip(bundles, rng.uniform(0, 10, 6), strict=True)) for _ in range(3)])
        stored, outcomes = scored(market, rules, noise=noise, width=40, number=number)
        is_covered = (np.abs(stored.means - market.values) <= np.take(stored.errors, stored.rounds)).all()
        if not is_covered:
            failures += 1
        for outcome in outcomes:
            assert outcomes[0].row["certified_loss"] <= outcome.row["certified_loss"] + 1e-7
            assert not is_covered or outcome.row["um_loss"] <= outcome.row["certified_loss"] + 1e-9
            assert not is_covered or outcome.row["wrongly_pruned"] == 0
    assert failures <= 2
