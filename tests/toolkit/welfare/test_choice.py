"""The choice among the solvers."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linear_sum_assignment

from celearn import InputError, Market, generators, read_market, solve
from celearn.welfare import branching, choose_solver, fastest
from helpers import reference
from helpers.checkout import ROOT
from helpers.out_of_time import no_time  # noqa: F401
from helpers.reference import markets, random_bids
from helpers.solver_checks import in_blocks, true_submarkets
from helpers.unit_markets import ANY
from noisy_markets.welfare import relaxed_submarkets


def test_the_automatic_choice_and_unsuitable_overrides(rng):
    wide = random_bids(rng, buyers=20, goods=200, largest=20)
    assert fastest(generators.uniform(rng, buyers=200, goods=200).pairs) == "assignment"
    assert fastest(generators.lsvm(rng).pairs) == "subsets"
    assert fastest(random_bids(rng, buyers=20, goods=24, each=5).pairs) == "branch"
    for name in ("subsets", "assignment", "nonesuch"):
        with pytest.raises(InputError, match=name):
            solve(wide, solver=name)


def test_many_parts_share_the_allowance_for_a_hard_search(rng):
    """Each of these tables is quick, but together they take several times as long as the programs."""

    def kinds(market, **wanted):
        return {type(solver).__name__ for _, solver in choose_solver(market, **wanted).parts}

    assert kinds(in_blocks(rng, parts=1), solves=1) == {"SubsetTables"}
    assert kinds(in_blocks(rng, parts=40), solves=1) == {"AnytimeProgram"}
    assert kinds(in_blocks(rng, parts=40)) == {"SubsetTables"}  # Only a table gives exact submarkets.


def close_bids_on_triples(rng, *, parts):
    """In each part, 20 buyers bid nearly the same on triples of 16 goods, which makes branch and bound slow."""
    bids = {}
    for buyer in range(20 * parts):
        for _ in range(4):
            triple = 16 * (buyer % parts) + rng.choice(16, 3, replace=False)
            bids[buyer, frozenset(triple.tolist())] = rng.uniform(29, 31)
    return Market.from_bids([(*pair, value) for pair, value in bids.items()])


@pytest.mark.parametrize(
    "rule", ["capped", pytest.param("vcg", marks=pytest.mark.slow), pytest.param("bundle", marks=pytest.mark.slow)]
)
def test_a_part_whose_search_is_hard_gets_its_table(rng, monkeypatch, rule):
    market = close_bids_on_triples(rng, parts=8)
    by_tables = solve(market, rule, solver="subsets")
    nodes = Counter()
    solve_node = branching.Relaxation.solve

    def counting(relaxation, *given):
        nodes[relaxation] += 1
        return solve_node(relaxation, *given)

    monkeypatch.setattr(branching.Relaxation, "solve", counting)
    outcome = solve(market, rule)
    assert outcome.allocation == by_tables.allocation
    assert outcome.payments == pytest.approx(by_tables.payments)
    assert (outcome.gap, outcome.rule_met) == (0, True)
    most_nodes = max(nodes.values())
    solve(market, solver="branch")
    assert max(nodes.values()) > 5 * most_nodes


@pytest.mark.parametrize("name", ["slow-vcg.csv", "slow-vcg-units.csv"])
def test_auto_counts_repeated_solves(name):
    pairs = read_market(ROOT / "tests" / "cases" / name).pairs
    assert fastest(pairs, solves=20) == "branch" != fastest(pairs)


@pytest.mark.parametrize("name", ["auto", "quantities", "branch", "highs"])
@given(market=ANY | markets(negative=True))
def test_welfare_and_submarkets_against_brute_force(name, market):
    solver = choose_solver(market, name)
    exact = true_submarkets(market)
    assert solver.welfare == pytest.approx(reference.welfare(list(market.bids()), market.supply))
    assert market.pairs.unsold(solver.allocation).min() >= 0
    found = solver.submarkets(np.arange(len(exact)))
    assert np.all(found >= exact - 1e-8)
    assert name in ("branch", "highs") or found == pytest.approx(exact, abs=1e-8)
    assert np.all(relaxed_submarkets(market, np.arange(len(exact))) >= exact - 1e-9)


def test_courses_are_an_assignment_and_clear(rng):
    values = rng.uniform(0, 10, (150, 12))
    capacities = rng.integers(1, 30, 12)
    bids = [(i, {j}, value) for (i, j), value in np.ndenumerate(values)]
    market = Market.from_bids(bids, supply=dict(enumerate(capacities)))
    by_unit = np.repeat(values, capacities, axis=1)
    assert fastest(market.pairs) == "assignment"
    for rule in ("balanced", "min", "max"):
        outcome = solve(market, rule)
        taken = Counter(good for bundle in outcome.allocation.values() for good in bundle)
        assert outcome.is_equilibrium
        assert outcome.welfare == pytest.approx(by_unit[linear_sum_assignment(by_unit, maximize=True)].sum())
        assert all(outcome.prices[good] == 0 for good in range(12) if taken[good] < capacities[good])


@pytest.mark.usefixtures("no_time")
@pytest.mark.parametrize("rule", ["balanced", "bundle", "vcg"])
def test_a_forced_assignment_that_is_cut_short_still_holds_everyone_who_fits(rule):
    market = Market.from_bids([("a", {"P"}, 1001), ("a", {"Q"}, 1000), ("b", {"P"}, 1000)], place_all=True)
    outcome = solve(market, rule, solver="branch", time_limit=1)
    assert (outcome.welfare, outcome.unplaced) == (2000, [])
    assert outcome.gap <= 2
    assert max(outcome.payments.values()) <= 1


@pytest.mark.parametrize("solver", ["auto", "cbc", "highs"])
def test_one_unit_among_half_a_million_still_counts(solver):
    bids = [
        ("a", {"A": 355296, "C": 436267}, 2073),
        ("a", {"C": 645878}, 1017),
        ("b", {"A": 261270}, 1091),
        ("c", {"D": 417077}, 1013),
        ("d", {"D": 1, "A": 261270}, 2023),
        ("e", {"A": 1, "D": 417076}, 2052),
    ]
    outcome = solve(Market.from_bids(bids, supply={"A": 522540, "C": 872535, "D": 834152}, wins="any"), solver=solver)
    assert (outcome.welfare, outcome.gap) == (5144, 0)
