"""The maximin split of a rent, against a linear program of its own."""

import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, linprog

from celearn import InputError, Market, check_equilibrium, solve
from celearn.equilibrium import linear_outcome
from celearn.support.deadline import Deadline
from helpers.placings import GOODS, placing


def test_a_split_rent_is_the_fairest_without_envy():
    negative = 0
    for seed in range(80):
        values, _, market = placing(seed, place_all=True)
        outcome = solve(market, total=seed % 30)
        rooms = {person: next(iter(bundle)) for person, bundle in outcome.allocation.items() if bundle}
        unit = dict(zip([*GOODS, "worst"], np.eye(5), strict=True))
        rows = [(unit[rooms[p]] - unit[g], values[p, rooms[p]] - v) for (p, g), v in values.items() if p in rooms]
        rows += [(unit[room] + unit["worst"], values[person, room]) for person, room in rooms.items()]
        program = (
            -unit["worst"],
            *map(np.array, zip(*rows, strict=True)),
            [sum(map(unit.get, rooms.values()))],
            [seed % 30],
        )
        fairest = linprog(*program, bounds=[(0, None)] * 4 + [(None, None)])
        assert fairest.success == (min(outcome.prices.values()) >= 0)
        if not fairest.success:
            fairest, negative = linprog(*program, bounds=(None, None)), negative + 1
        assert sum(outcome.payments.values()) == pytest.approx(seed % 30, abs=1e-7)
        assert min(outcome.values[p] - outcome.payments[p] for p in rooms) == pytest.approx(-fairest.fun, abs=1e-6)
        assert check_equilibrium(market, outcome.allocation, prices=outcome.prices).um_loss < 1e-7
    assert negative


@pytest.mark.parametrize("total", [-50, 40, 400, 3000])
@pytest.mark.parametrize("rooms", [12, 15])
def test_a_rent_needs_no_linear_program_and_is_the_fairest(rng, monkeypatch, total, rooms):
    monkeypatch.setattr(linear_outcome, "prices_for_known_values", None)
    values = rng.uniform(0, 100, (12, rooms)) + rng.uniform(0, 60, rooms)
    outcome, (_, held) = solve(Market.from_matrix(values), total=total), linear_sum_assignment(-values)
    unit = np.eye(rooms + 1)
    rows = [(unit[held[i]] - unit[j], values[i, held[i]] - value) for (i, j), value in np.ndenumerate(values)]
    rows += [(unit[room] + unit[-1], values[i, room]) for i, room in enumerate(held)]
    program = (-unit[-1], *map(np.array, zip(*rows, strict=True)), [unit[held].sum(axis=0)], [total])
    fairest = linprog(*program, bounds=[(0, None)] * rooms + [(None, None)])
    assert fairest.success == (min(outcome.prices.values()) >= 0)
    fairest = fairest if fairest.success else linprog(*program, bounds=(None, None))
    assert min(kept for *_, kept in outcome.rows()) == pytest.approx(-fairest.fun)
    assert (sum(outcome.payments.values()), outcome.is_equilibrium) == (pytest.approx(total), True)


def test_a_rent_that_is_cut_short_adds_up_and_claims_no_fairness(cli, file, monkeypatch):
    monkeypatch.setattr(linear_outcome, "prices_for_known_values", None)
    monkeypatch.setattr(Deadline, "left", 0.0)
    command = ("solve", file("name,A,B,C\nIda,9,8,\nJon,8,1,0\n"), "--total", 30, "--time-limit", 1)
    result = cli(*command, "--json").json
    assert (sum(result["payments"].values()), result["rule_met"], result["um_loss"]) == (30, False, 7)
    assert "Among the splits" not in cli(*command).out


def test_a_rent_that_a_huge_cost_would_drown_is_refused():
    market = Market.from_bids(
        [("x", {"A"}, 1), ("x", {"B"}, 3), ("z", {"A"}, 1e18), ("z", {"B"}, 1e18)], lower_is_better=True
    )
    assert solve(market, "vcg").tied is False
    with pytest.raises(InputError, match="buyer 'z', bundle 'B' must be matched"):
        solve(market, total=100)


def test_rents_beside_a_prohibitive_cost_leave_no_envy(rng):
    for _ in range(30):
        costs = np.where(rng.random((5, 4)) < 0.4, 1e18, rng.integers(1, 9, (5, 4)))
        np.fill_diagonal(costs, 9)
        market = Market.from_bids([(i, {j}, cost) for (i, j), cost in np.ndenumerate(costs)], lower_is_better=True)
        outcome = solve(market, total=100)
        assert sum(outcome.payments.values()) == pytest.approx(100)
        assert check_equilibrium(market, outcome.allocation, prices=outcome.prices).um_loss < 1e-9


@pytest.mark.parametrize("total", [1e9, 1e12])
def test_many_rents_on_huge_bids_add_up_to_the_cent(rng, total):
    for _ in range(3):
        outcome = solve(Market.from_matrix(rng.uniform(0, 1e12, (230, 230)).round(2)), total=total)
        assert abs(math.fsum(outcome.payments.values()) - total) < 1e-3
        assert outcome.is_equilibrium
