"""Goods with several units."""

import math
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linear_sum_assignment

from celearn import InputError, Market, Noise, Observations, eap, generators, learn, read_market, solve, write_market
from celearn.generators import bands
from celearn.welfare import choose_solver, fastest, quantities
from helpers import reference
from helpers.reference import markets, markets_with_units
from noisy_markets.welfare import relaxed_submarkets

ANY = markets_with_units() | markets_with_units(unit_demand=True)
BIDS = [("north", {"A": 2, "B": 1}, 10.0), ("south", {"A"}, 3.0), ("east", {"A": 2}, 4.0)]


def unit_by_unit(market):
    """Every unit is a good, and a bid stands for each choice of units."""
    bids = []
    for buyer, bundle, value in market.bids():
        choices = [combinations([(g, k) for k in range(market.supply[g])], n) for g, n in bundle.items()]
        bids += [(buyer, {unit for units in choice for unit in units}, value) for choice in product(*choices)]
    return Market.from_bids(bids)


@given(ANY)
def test_it_agrees_with_the_market_written_out_unit_by_unit(market):
    ours, theirs = solve(market, "vcg"), solve(unit_by_unit(market), "vcg")
    assert ours.welfare == pytest.approx(theirs.welfare)
    for buyer in ours.values:  # A tie may change who wins, but not what anyone keeps.
        assert ours.values[buyer] - ours.payments[buyer] == pytest.approx(
            theirs.values[buyer] - theirs.payments[buyer], abs=1e-9
        )


@pytest.mark.parametrize("name", ["auto", "quantities", "branch", "highs"])
@given(market=ANY | markets(negative=True))
def test_welfare_and_submarkets_against_brute_force(name, market):
    solver, exact = choose_solver(market, name), np.array([reference.submarket(market, *pair) for pair in market.pairs])
    assert solver.welfare == pytest.approx(reference.welfare(list(market.bids()), market.supply))
    assert market.pairs.unsold(solver.allocation).min() >= 0
    found = solver.submarkets(np.arange(len(exact)))
    assert np.all(found >= exact - 1e-8)
    assert name in ("branch", "highs") or found == pytest.approx(exact, abs=1e-8)
    assert np.all(relaxed_submarkets(market, np.arange(len(exact))) >= exact - 1e-9)


def test_both_ways_to_combine_tables_agree(rng, monkeypatch):
    first, second = (rng.random((3, 5, 4)).cumsum(0).cumsum(1).cumsum(2) for _ in range(2))
    first[0, 0, 0] = second[0, 0, 0] = 0
    cells = list(np.ndindex(first.shape))
    expected = [max(first[tuple(np.subtract(q, a))] + second[a] for a in np.ndindex(*np.add(q, 1))) for q in cells]
    for seconds in (0, math.inf):
        monkeypatch.setattr(quantities, "_dense_seconds", lambda *_, seconds=seconds: seconds)
        assert quantities._combine(first, second, second > 0).ravel() == pytest.approx(expected)


def test_courses_are_an_assignment_and_clear(rng):
    values, seats = rng.uniform(0, 10, (150, 12)), rng.integers(1, 30, 12)
    bids = [(i, {j}, value) for (i, j), value in np.ndenumerate(values)]
    market, by_seat = Market.from_bids(bids, supply=dict(enumerate(seats))), np.repeat(values, seats, axis=1)
    assert fastest(market.pairs) == "assignment"
    for rule in ("balanced", "min", "max"):
        outcome = solve(market, rule)
        taken = Counter(good for bundle in outcome.allocation.values() for good in bundle)
        assert outcome.is_equilibrium
        assert outcome.welfare == pytest.approx(by_seat[linear_sum_assignment(by_seat, maximize=True)].sum())
        assert all(outcome.prices[good] == 0 for good in range(12) if taken[good] < seats[good])


def test_bundles_are_hashable_mappings_only_where_there_are_units():
    outcome = solve(Market.from_bids(BIDS, supply={"A": 3}), "bundle")
    assert outcome.allocation == {"north": {"A": 2, "B": 1}, "south": {"A": 1}, "east": {}}
    assert outcome.bundle_prices["north", outcome.allocation["north"]] == outcome.payments["north"]
    assert list(outcome.to_frame()["bundle"]) == ["2*A+B", "A", ""]
    assert solve(Market.from_bids([("a", {"A": 1}, 1)], supply={"A": 1})).allocation["a"] == frozenset("A")


@pytest.mark.parametrize(
    ("supply", "message"),
    [
        (None, "no supply"),
        ({"A": 0}, "whole number"),
        ({"A": 2.5}, "whole number"),
        ({"A": 1}, "supply is 1"),
        (3, "map"),
    ],
)
def test_a_bad_supply_is_refused(supply, message):
    with pytest.raises(InputError, match=message):
        Market.from_bids(BIDS, supply=supply)


@pytest.mark.parametrize("features", [None, "pairwise"])
def test_the_oracle_gets_mappings_and_checkpoints_keep_the_supply(tmp_path, features):
    def ask(buyer, bundle):
        return next(value for who, own, value in BIDS if who == buyer and Counter(own) == Counter(bundle))

    task = {
        "noise_scale": 0,
        "target_loss": 0.1,
        "supply": {"A": 3},
        "checkpoint": tmp_path / "answers",
        "features": features,
        "only_listed": True,
    }
    assert not learn([bid[:2] for bid in BIDS], ask, max_queries=2, **task).converged
    result = learn([bid[:2] for bid in BIDS[::-1]], ask, **task)
    assert (result.converged, result.queries, result.welfare) == (True, 3, pytest.approx(13))
    assert list(Observations.load(task["checkpoint"]).pairs.supply) == [3, 1]


def test_srvm_follows_its_formula():
    bases, synergies = np.array([100.0, 10, 1]), np.array([4.0, 2, 2])
    vectors = np.array([[0, 0, 0], [1, 0, 0], [3, 0, 0], [6, 0, 0], [0, 5, 1]])
    expected = [0, 100, 100 * (3 + 4 * 2 / 3), 100 * (4 + 3 + math.log(3)), 1.1 * (10 * (2 + 1 + math.log(4)) + 1)]
    assert bands.srvm_values(vectors, bases, synergies, 1.1) == pytest.approx(expected)


def test_srvm_at_size(rng, tmp_path):
    welfares = [choose_solver(generators.srvm(rng)).welfare for _ in range(200)]
    assert (np.mean(welfares), np.std(welfares)) == pytest.approx((5380, 660), abs=150)
    market = generators.srvm(rng)
    assert (len(market.pairs), market.supply, fastest(market.pairs)) == (7350, {"A": 6, "B": 14, "C": 9}, "quantities")
    assert choose_solver(market, "cbc").welfare == pytest.approx(choose_solver(market).welfare)
    write_market(market, tmp_path / "srvm.csv")
    assert list(read_market(tmp_path / "srvm.csv").bids()) == list(market.bids())
    design = {"samples": [10**8, 10**9], "deltas": [0.05, 0.05], "value_range": (-10, 5610)}
    estimate = eap(market.pairs, Noise(width=20).oracle(market, rng), **design)
    assert set(choose_solver(market).allocation) - {-1} <= set(estimate.active)
    assert len(estimate.active) < 7350 / 2
